"""A route that checks a write before FastAPI would: its key, then its parameters, then its body's size and form."""

import re
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from fastapi import Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from pydantic_core import from_json

from app import limits
from app.api.auth import NeedsScope
from app.api.bodies import limited_stream
from app.errors import Invalid, Malformed, TooLarge, Unavailable, WrongMediaType

_CURE = "Send smaller batches, or import a file."
# A body this small costs less to read than its key does to check, and takes none of the worker's allowance.
_SMALL_BODY_BYTES = 16 * 2**10
# Escapes that are sound come first, so that only the rest reach a group.
_UNPARSABLE = re.compile(
    r"\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w"
    r"|(?P<text>\\ud[89a-f]\w\w|[\udc80-\udcff\x00-\x08\x0b\x0c\x0e-\x1f])"
    r"|(?<![\w.])(?P<number>\d{1000,}[\d.]*)",
    re.IGNORECASE,
)


class BodyAllowance:
    """The bytes of JSON that one worker's requests hold between them."""

    def __init__(self) -> None:
        self.held = 0

    def take(self, size: int) -> None:
        if self.held + size > limits.JSON_BYTES_IN_HAND:
            raise Unavailable("overloaded", "Too many large bodies are waiting. Retry shortly.")
        self.held += size


class _ParsedRequest(Request):
    raw = b""
    parsed: Any = None

    async def body(self) -> bytes:
        return self.raw

    async def json(self) -> Any:
        return self.parsed


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        if self.methods == {"GET"}:
            return handle
        known = {field.alias for field in get_flat_params(self.dependant)} - self.param_convertors.keys()
        key = next(each.call for each in self.dependant.dependencies if isinstance(each.call, NeedsScope))

        async def parse_and_handle(incoming: Request) -> Response:
            await key.admit(incoming, check_now=not _is_small(incoming))
            # A misspelt dry_run or cycle must not let a write go ahead.
            if unknown := incoming.query_params.keys() - known:
                takes = ", ".join(sorted(known)) or "none"
                raise Invalid("unknown_parameter", f"There is no parameter '{min(unknown)[:60]}'. This takes {takes}.")
            if self.body_field is None:
                return await handle(incoming)
            request, body, taken = _ParsedRequest(incoming.scope, incoming.receive), bytearray(), 0
            allowance: BodyAllowance = request.app.state.body_allowance
            try:
                async for chunk in limited_stream(request, limits.JSON_BODY_BYTES, _CURE):
                    body += chunk
                    if len(body) > _SMALL_BODY_BYTES:
                        allowance.take(len(chunk))
                        taken += len(chunk)
                request.raw, body = bytes(body), bytearray()
                if request.raw:
                    request.parsed = _parse(request)
                return await handle(request)
            finally:
                allowance.held -= taken

        return parse_and_handle


def _is_small(request: Request) -> bool:
    declared = request.headers.get("content-length")
    return declared is not None and int(declared) <= _SMALL_BODY_BYTES and "content-encoding" not in request.headers


def _parse(request: _ParsedRequest) -> Any:
    if not request.headers.get("content-type", "").split(";")[0].strip().lower().endswith(("/json", "+json")):
        raise WrongMediaType("not_json", "Send the body as JSON, with the header Content-Type: application/json.")
    raw = request.raw.removeprefix(b"\xef\xbb\xbf")
    # Parsed, an empty object takes thirty times its two bytes.
    if sum(map(raw.count, b",[{")) > limits.JSON_VALUES:
        raise TooLarge("body_too_large", f"The body holds over {limits.JSON_VALUES:,} values. {_CURE}")
    try:
        # NaN gets through, so that a batch loses that one reading and not all of them.
        return from_json(raw, allow_inf_nan=True)
    except ValueError as error:
        with suppress(ValueError):
            mended = from_json(_mend(raw), allow_inf_nan=True)
            if isinstance(mended, dict) and any(isinstance(member, list) for member in mended.values()):
                return mended
        raise Malformed("malformed_json", f"The body is not valid JSON: {error}.") from None


def _mend(batch: bytes) -> str:
    """Turns broken Unicode and endless numbers into values that parse and that no field accepts, to fail one row."""

    def replace(found: re.Match[str]) -> str:
        return r"\u0000" if found["text"] else "Infinity" if found["number"] else found[0]

    return _UNPARSABLE.sub(replace, batch.decode(errors="surrogateescape"))
