"""Route dependencies that ask for a key with a scope. `admin` covers the others."""

from typing import Any

from fastapi import Depends
from fastapi.concurrency import run_in_threadpool
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer

from app.db.engine import read
from app.errors import Forbidden, Unauthorized
from app.keys.service import Scope, scopes_of


class _NeedsScope(HTTPBearer):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scheme_name="key", description="An API key, from `cellspan keys create`.", auto_error=False)
        self.scope = scope

    async def __call__(self, request: HTTPConnection) -> None:
        if request.app.state.settings.no_auth:
            return
        bearer = await super().__call__(request)
        if bearer is None:
            raise Unauthorized("missing_key", "Send an API key in the header Authorization: Bearer KEY.")
        scopes = await run_in_threadpool(read, request.app.state.engine, scopes_of, bearer.credentials)
        if scopes is None:
            raise Unauthorized("unknown_key", "This key is unknown or revoked. Make one with `cellspan keys create`.")
        if self.scope not in scopes and Scope.ADMIN not in scopes:
            cure = f"Make one with `cellspan keys create NAME --scope {self.scope}`."
            raise Forbidden("wrong_scope", f"This needs a key with the scope '{self.scope}'. {cure}")


INGEST: Any = Depends(_NeedsScope(Scope.INGEST))
READ: Any = Depends(_NeedsScope(Scope.READ))
ADMIN: Any = Depends(_NeedsScope(Scope.ADMIN))
