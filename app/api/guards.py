"""Middleware that turns requests away before any work is done."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import limits
from app.api.problems import respond
from app.errors import Forbidden, Unavailable


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


class LoopbackOnly:
    """Without keys, any web page could reach the service through the user's browser. This stops that."""

    def __init__(self, app: ASGIApp, allowed_origins: list[str]) -> None:
        self.app, self.allowed_origins = app, allowed_origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not self._is_local(Headers(scope=scope)):
            detail = "Without keys the service answers only at localhost, and only its own pages. Run it with keys."
            return await respond(Forbidden("not_local", detail))(scope, receive, send)
        return await self.app(scope, receive, send)

    def _is_local(self, headers: Headers) -> bool:
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) and origin in (None, f"http://{host}", *self.allowed_origins)


class ShedLoad:
    """Answers 503 at once when too many requests are in hand, so that a queue cannot grow without bound.

    A request gives up its place while it waits for its body, or a few stalled senders could take them all.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app, self.in_hand = app, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] == "/healthz":
            return await self.app(scope, receive, send)
        if self.in_hand >= limits.REQUESTS_IN_HAND:
            return await respond(_overloaded())(scope, receive, send)

        async def receive_aside() -> Message:
            self.in_hand -= 1
            try:
                message = await receive()
            finally:
                self.in_hand += 1
            if self.in_hand > limits.REQUESTS_IN_HAND:
                raise _overloaded()
            return message

        self.in_hand += 1
        try:
            await self.app(scope, receive if scope["method"] == "GET" else receive_aside, send)
        finally:
            self.in_hand -= 1


def _overloaded() -> Unavailable:
    return Unavailable("overloaded", "Too many requests are waiting. Retry shortly.")
