"""Route dependencies that ask for a key with a scope. `admin` covers the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar

from fastapi import Depends
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer
from sqlalchemy import Connection, Engine

from app.api.threads import READERS, WRITERS, in_thread
from app.errors import Forbidden, Unauthorized
from app.storage.keys import Scope, scopes_of
from app.storage.transactions import read, transact

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Caller:
    """A key that is checked on the way to the database, in the same thread and on the same connection."""

    engine: Engine
    secret: str | None  # None when the service asks for no key
    scope: Scope

    async def read(self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await in_thread(READERS, lambda: read(self.engine, lambda c: work(self.check(c), *args, **kwargs)))

    async def transact(self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await in_thread(WRITERS, lambda: transact(self.engine, lambda c: work(self.check(c), *args, **kwargs)))

    def check(self, connection: Connection) -> Connection:
        scopes = [self.scope] if self.secret is None else scopes_of(connection, self.secret)
        if scopes is None:
            raise Unauthorized("unknown_key", "This key is unknown or revoked. Make one with `cellspan keys create`.")
        if self.scope not in scopes and Scope.ADMIN not in scopes:
            cure = f"Make one with `cellspan keys create NAME --scope {self.scope}`."
            raise Forbidden("wrong_scope", f"This needs a key with the scope '{self.scope}'. {cure}")
        return connection


class _NeedsScope(HTTPBearer):
    def __init__(self, scope: Scope, *, check_now: bool = True) -> None:
        super().__init__(scheme_name="key", description="An API key, from `cellspan keys create`.", auto_error=False)
        self.scope, self.check_now = scope, check_now

    async def __call__(self, request: HTTPConnection) -> Caller:  # type: ignore[override]
        state = request.app.state
        if state.settings.no_auth:
            return Caller(state.engine, None, self.scope)
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise Unauthorized("missing_key", "Send an API key in the header Authorization: Bearer KEY.")
        caller = Caller(state.engine, secret.strip(), self.scope)
        if self.check_now:
            await in_thread(READERS, lambda: read(caller.engine, caller.check))
        return caller


INGEST: Any = Depends(_NeedsScope(Scope.INGEST))
READ: Any = Depends(_NeedsScope(Scope.READ))
ADMIN: Any = Depends(_NeedsScope(Scope.ADMIN))

# For the two busiest routes, where a trip to another thread only to check the key would cost a quarter of the rate.
Ingester = Annotated[Caller, Depends(_NeedsScope(Scope.INGEST, check_now=False))]
Reader = Annotated[Caller, Depends(_NeedsScope(Scope.READ, check_now=False))]
