"""Gives each request an id, a log line and a place in the metrics."""

import logging
import re
import secrets
from http import HTTPMethod
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.operations.logs import request_id
from app.operations.metrics import count_request

logger = logging.getLogger("app.requests")

_HEADER = b"x-request-id"
_ACCEPTABLE_ID = re.compile(rb"[A-Za-z0-9._:=+/-]{1,128}")
_LOGGED_PATH_LENGTH = 300
_POLLED_ROUTES = frozenset({"/healthz", "/readyz", "/metrics"})


class ObserveRequests:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, identifier, status = perf_counter(), _identify(scope), 500
        # Never reset: the server logs an unhandled error after we return, and each request has its own context.
        request_id.set(identifier.decode())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_HEADER, identifier)]
            await send(message)

        try:
            await self.app(scope, receive, send_with_id)
        finally:
            _record(scope, status, perf_counter() - started)


def _identify(scope: Scope) -> bytes:
    for name, value in scope["headers"]:
        if name == _HEADER and _ACCEPTABLE_ID.fullmatch(value):
            return bytes(value)
    return secrets.token_hex(8).encode()


def _record(scope: Scope, status: int, seconds: float) -> None:
    # Labels come from fixed sets, so that no client can make the metrics grow.
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    count_request(method, route, status, seconds)

    routine = logging.DEBUG if route in _POLLED_ROUTES and status < 400 else logging.INFO
    level = logging.WARNING if status >= 500 else routine
    if logger.isEnabledFor(level):
        # Neither headers nor the query string: they are where a key would be.
        fields = {
            "method": method,
            "path": scope["path"][:_LOGGED_PATH_LENGTH],
            "status": status,
            "duration_ms": round(seconds * 1000, 1),
            "client": scope["client"][0] if scope.get("client") else None,
        }
        logger.log(level, "request", extra={"fields": fields})
