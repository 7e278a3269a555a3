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
from app.storage.driver import Rows
from app.storage.keys import Grant, Scope, grant_from, grant_of, grant_query
from app.storage.transactions import read, transact_after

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

    async def transact(self, work: Callable[[Connection, Grant], T]) -> T:
        """`work` must keep within the grant's reach itself, which it can do once it has locked its cells."""

        def checked(connection: Connection, rows: Rows) -> T:
            return work(connection, self.grant if self.secret is None else self._allowing(grant_from(rows)))

        query = "" if self.secret is None else grant_query(self.secret)
        return await in_thread(WRITERS, lambda: transact_after(self.engine, query, checked))

    def check(self, connection: Connection) -> Connection:
        if self.secret is not None:
            self.grant = self._allowing(grant_of(connection, self.secret))
        if self.grant.reach is not None:
            storable = [cell_id for cell_id in self.cell_ids if "\0" not in cell_id]
            for cohort_id in (*self.cohort_ids, *(cells.cohorts_of(connection, storable) if storable else ())):
                check_reach(self.grant.reach, cohort_id)
        return connection

    def _allowing(self, grant: Grant | None) -> Grant:
        if grant is None:
            raise Unauthorized("unknown_key", "This key is unknown or revoked. Make one with `cellspan keys create`.")
        if not grant.allows(self.scope):
            cure = f"Make one with `cellspan keys create NAME --scope {self.scope}`."
            raise Forbidden("wrong_scope", f"This needs a key with the scope '{self.scope}'. {cure}")
        return grant


def _named(request: HTTPConnection, parameter: str) -> list[str]:
    in_path = request.path_params.get(parameter)
    in_query = request.query_params.getlist(parameter) if request.scope["query_string"] else []
    return in_query if in_path is None else [in_path, *in_query]


class NeedsScope(HTTPBearer):
    def __init__(self, scope: Scope, *, check_now: bool = True) -> None:
        super().__init__(scheme_name="key", description="An API key, from `cellspan keys create`.", auto_error=False)
        self.scope, self.check_now = scope, check_now

    async def __call__(self, request: HTTPConnection) -> Caller:  # type: ignore[override]
        return getattr(request.state, "caller", None) or await self.admit(request)

    async def admit(self, request: HTTPConnection, *, check_now: bool = False) -> Caller:
        state = request.app.state
        if state.settings.no_auth:
            caller = Caller(state.engine, None, self.scope, grant=Grant([Scope.ADMIN]))
        else:
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not secret:
                raise Unauthorized("missing_key", "Send an API key in the header Authorization: Bearer KEY.")
            named = _named(request, "cohort_id"), _named(request, "cell_id")
            caller = Caller(state.engine, secret.strip(), self.scope, *named)
            if check_now or self.check_now:
                await in_thread(READERS, lambda: read(caller.engine, caller.check))
        request.state.caller = caller
        return caller


INGEST: Any = Depends(NeedsScope(Scope.INGEST))
READ: Any = Depends(NeedsScope(Scope.READ))
ADMIN: Any = Depends(NeedsScope(Scope.ADMIN))


async def _grant(request: HTTPConnection) -> Grant:
    caller: Caller = request.state.caller
    return caller.grant


async def _reach(request: HTTPConnection) -> Reach:
    return (await _grant(request)).reach


# For routes that have one of the three above among their `dependencies`.
KeyGrant = Annotated[Grant, Depends(_grant)]
KeyReach = Annotated[Reach, Depends(_reach)]

# For the two busiest routes, where a trip to another thread only to check the key would cost a quarter of the rate.
Ingester = Annotated[Caller, Depends(NeedsScope(Scope.INGEST, check_now=False))]
Reader = Annotated[Caller, Depends(NeedsScope(Scope.READ, check_now=False))]
