"""Reads request bodies within their limits, whether or not their length is declared."""

from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from pydantic_core import from_json
from starlette.requests import ClientDisconnect

from app import limits
from app.errors import Invalid, Malformed, TooLarge, WrongMediaType


async def limited_stream(request: Request, limit_bytes: int, cure: str) -> AsyncIterator[bytes]:
    too_large = TooLarge("body_too_large", f"The body is over the limit of {limit_bytes >> 20} MB. {cure}")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    if request.headers.get("content-encoding", "identity") != "identity":
        raise WrongMediaType("unsupported_encoding", "Compressed bodies are not read. Send no Content-Encoding.")
    size = 0
    try:
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit_bytes:
                raise too_large
            yield chunk
    except ClientDisconnect:
        raise Malformed("incomplete_body", "The connection closed before the body ended. Send it again.") from None


class _ParsedRequest(Request):
    raw = b""
    parsed: Any = None

    async def body(self) -> bytes:
        return self.raw

    async def json(self) -> Any:
        return self.parsed


class JsonRoute(APIRoute):
    """Checks a write before FastAPI would, to bound its body's size and nesting, and to say plainly what is wrong."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        if self.methods == {"GET"}:
            return handle
        known = {field.alias for field in get_flat_params(self.dependant)} - self.param_convertors.keys()

        async def parse_and_handle(incoming: Request) -> Response:
            # A misspelt dry_run or cycle must not let a write go ahead.
            if unknown := incoming.query_params.keys() - known:
                takes = ", ".join(sorted(known)) or "none"
                raise Invalid("unknown_parameter", f"There is no parameter '{min(unknown)[:60]}'. This takes {takes}.")
            if self.body_field is None:
                return await handle(incoming)
            request = _ParsedRequest(incoming.scope, incoming.receive)
            chunks = limited_stream(request, limits.JSON_BODY_BYTES, "Send smaller batches, or import a file.")
            request.raw = b"".join([chunk async for chunk in chunks])
            if request.raw:
                request.parsed = _parse(request)
            return await handle(request)

        return parse_and_handle


def _parse(request: _ParsedRequest) -> Any:
    if not request.headers.get("content-type", "").split(";")[0].strip().lower().endswith(("/json", "+json")):
        raise WrongMediaType("not_json", "Send the body as JSON, with the header Content-Type: application/json.")
    try:
        # NaN gets through, so that a batch loses that one reading and not all of them.
        return from_json(request.raw.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=True)
    except ValueError as error:
        raise Malformed("malformed_json", f"The body is not valid JSON: {error}.") from None
