"""Route dependencies that ask for a key with a scope. `admin` covers the others.

A key that is limited to cohorts is refused here if the path or the query names another `cohort_id`, or a `cell_id`
in another. A route that lists, or that takes ids in its body, asks for `KeyReach` and applies it itself.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar

from fastapi import Depends
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer
from sqlalchemy import Connection, Engine

from app.api.threads import READERS, WRITERS, in_thread
from app.errors import Forbidden, Unauthorized
from app.storage import cells
from app.storage.cohorts import Reach, check_reach
from app.storage.keys import Grant, Scope, grant_of
from app.storage.transactions import read, transact

P = ParamSpec("P")
T = TypeVar("T")
_NOTHING = Grant((), frozenset())


@dataclass(slots=True)
class Caller:
    """A key that is checked on the way to the database, in the same thread and on the same connection."""

    engine: Engine
    secret: str | None  # None when the service asks for no key
    scope: Scope
    # What the request's path and query name.
    cohort_ids: Collection[str] = ()
    cell_ids: Collection[str] = ()
    grant: Grant = _NOTHING  # until it is checked

    async def read(self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await in_thread(READERS, lambda: read(self.engine, lambda c: work(self.check(c), *args, **kwargs)))

    async def transact(self, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await in_thread(WRITERS, lambda: transact(self.engine, lambda c: work(self.check(c), *args, **kwargs)))

    def check(self, connection: Connection) -> Connection:
        grant = Grant([Scope.ADMIN]) if self.secret is None else grant_of(connection, self.secret)
        if grant is None:
            raise Unauthorized("unknown_key", "This key is unknown or revoked. Make one with `cellspan keys create`.")
        if not grant.allows(self.scope):
            cure = f"Make one with `cellspan keys create NAME --scope {self.scope}`."
            raise Forbidden("wrong_scope", f"This needs a key with the scope '{self.scope}'. {cure}")
        if grant.reach is not None:
            storable = [cell_id for cell_id in self.cell_ids if "\0" not in cell_id]
            for cohort_id in (*self.cohort_ids, *(cells.cohorts_of(connection, storable) if storable else ())):
                check_reach(grant.reach, cohort_id)
        self.grant = grant
        return connection


def _named(request: HTTPConnection, parameter: str) -> list[str]:
    in_path = request.path_params.get(parameter)
    in_query = request.query_params.getlist(parameter) if request.scope["query_string"] else []
    return in_query if in_path is None else [in_path, *in_query]


class _NeedsScope(HTTPBearer):
    def __init__(self, scope: Scope, *, check_now: bool = True) -> None:
        super().__init__(scheme_name="key", description="An API key, from `cellspan keys create`.", auto_error=False)
        self.scope, self.check_now = scope, check_now

    async def __call__(self, request: HTTPConnection) -> Caller:  # type: ignore[override]
        state = request.app.state
        if state.settings.no_auth:
            request.state.caller = unchecked = Caller(state.engine, None, self.scope, grant=Grant([Scope.ADMIN]))
            return unchecked
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise Unauthorized("missing_key", "Send an API key in the header Authorization: Bearer KEY.")
        named = _named(request, "cohort_id"), _named(request, "cell_id")
        request.state.caller = caller = Caller(state.engine, secret.strip(), self.scope, *named)
        if self.check_now:
            await in_thread(READERS, lambda: read(caller.engine, caller.check))
        return caller


INGEST: Any = Depends(_NeedsScope(Scope.INGEST))
READ: Any = Depends(_NeedsScope(Scope.READ))
ADMIN: Any = Depends(_NeedsScope(Scope.ADMIN))


async def _grant(request: HTTPConnection) -> Grant:
    caller: Caller = request.state.caller
    return caller.grant


async def _reach(request: HTTPConnection) -> Reach:
    return (await _grant(request)).reach


# For routes that have one of the three above among their `dependencies`.
KeyGrant = Annotated[Grant, Depends(_grant)]
KeyReach = Annotated[Reach, Depends(_reach)]

# For the two busiest routes, where a trip to another thread only to check the key would cost a quarter of the rate.
Ingester = Annotated[Caller, Depends(_NeedsScope(Scope.INGEST, check_now=False))]
Reader = Annotated[Caller, Depends(_NeedsScope(Scope.READ, check_now=False))]
