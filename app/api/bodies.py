"""Reads request bodies within their limits of size and time, whether or not they are gzipped or of declared length."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Iterator

from fastapi import Request
from starlette.requests import ClientDisconnect

from app import limits
from app.errors import Malformed, TooLarge, TooSlow, WrongMediaType

_GZIP = 16 + zlib.MAX_WBITS
_UNPACKED_CHUNK_BYTES = 2**20


async def limited_stream(request: Request, limit_bytes: int, cure: str) -> AsyncIterator[bytes]:
    """The body, unpacked. The limit holds for it both as sent and as unpacked."""
    encoding = request.headers.get("content-encoding", "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise WrongMediaType("unsupported_encoding", "Send the body as it is, or with Content-Encoding: gzip.")
    packed = None if encoding == "identity" else _Gunzip()

    def check(size: int) -> None:
        if size > limit_bytes:
            body = "body, unpacked," if packed else "body"
            raise TooLarge("body_too_large", f"The {body} is over the limit of {limit_bytes >> 20} MB. {cure}")

    check(int(request.headers.get("content-length", 0)))
    sent = size = 0
    async for chunk in _in_time(request):
        check(sent := sent + len(chunk))
        for part in packed.feed(chunk) if packed else (chunk,):
            check(size := size + len(part))
            yield part
    if packed and not packed.is_complete:
        raise Malformed("malformed_gzip", "The gzipped body ends too soon. Send it again, whole.")


async def _in_time(request: Request) -> AsyncIterator[bytes]:
    """Each byte that comes buys a little more time, so that a slow link gets through and a trickle does not."""
    chunks, now = request.stream(), asyncio.get_running_loop().time
    seconds_left: float = limits.BODY_PAUSE_SECONDS
    while True:
        deadline = now() + seconds_left
        try:
            async with asyncio.timeout_at(deadline):
                chunk = await anext(chunks, None)
        except TimeoutError:
            raise TooSlow("body_too_slow", "The body stalled, so nothing was stored. Send it again.") from None
        except ClientDisconnect:
            raise Malformed("incomplete_body", "The connection closed before the body ended. Send it again.") from None
        if not chunk:
            return
        earned = len(chunk) / limits.BODY_BYTES_PER_SECOND
        seconds_left = min(deadline - now() + earned, limits.BODY_PAUSE_SECONDS)
        yield chunk


class _Gunzip:
    """Unpacks a little at a time, since a few kilobytes can hold gigabytes."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP)

    @property
    def is_complete(self) -> bool:
        return self._member.eof

    def feed(self, packed: bytes) -> Iterator[bytes]:
        try:
            while packed:
                if self._member.eof:  # gzip files may be joined end to end
                    self._member = zlib.decompressobj(_GZIP)
                yield self._member.decompress(packed, _UNPACKED_CHUNK_BYTES)
                packed = self._member.unused_data or self._member.unconsumed_tail
        except zlib.error:
            raise Malformed("malformed_gzip", "The body is not valid gzip, as its Content-Encoding says.") from None
