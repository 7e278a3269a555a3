"""One call to a webhook, as the Standard Webhooks specification has it."""

import asyncio
import hmac
import ssl
import time
from base64 import b64decode, b64encode
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

import httpx

from app.api.webhooks.addresses import Address, permitted_addresses
from app.api.webhooks.service import SECRET_PREFIX
from app.errors import Invalid

# For the whole call, so that an answer which trickles in cannot prolong it.
CALL_SECONDS = 10.0
# Leaves time to try a host's other addresses.
CONNECT_SECONDS = 4.0


class Outcome(NamedTuple):
    error: str | None = None
    status: int | None = None


def signature(secret: str, message_id: str, timestamp: int, body: str) -> str:
    key = b64decode(secret.removeprefix(SECRET_PREFIX))
    return "v1," + b64encode(hmac.digest(key, f"{message_id}.{timestamp}.{body}".encode(), "sha256")).decode()


def call(address: str, secret: str, message_id: str, body: str, allow: Collection[str]) -> Outcome:
    url = httpx.URL(address)
    try:
        addresses = permitted_addresses(url, allow)
    except Invalid as refusal:
        return Outcome(refusal.detail)
    except OSError as error:
        return Outcome(f"The name '{url.host}' was not found: {error.strerror}.")
    now = int(time.time())
    headers = {
        "host": url.netloc.decode(),
        "content-type": "application/json",
        "user-agent": "Cellspan",
        "webhook-id": message_id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(secret, message_id, now, body),
    }
    try:
        status = asyncio.run(_post(url, addresses, headers, body))
    except (TimeoutError, httpx.TimeoutException):
        return Outcome(f"There was no answer in time. A call may take {CALL_SECONDS:g} s.")
    except httpx.ConnectError as error:
        return Outcome(f"Could not connect: {error}")
    except (httpx.HTTPError, OSError):
        # The library's message may quote the answer, which is not the caller's to see.
        return Outcome("The connection was closed, or the answer was not HTTP.")
    if httpx.codes.is_success(status):
        return Outcome(status=status)
    hint = " Redirects are not followed, so give the final URL." if httpx.codes.is_redirect(status) else ""
    return Outcome(f"The answer was {status}, not 2xx.{hint}", status)


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


async def _post(url: httpx.URL, addresses: list[Address], headers: dict[str, str], body: str) -> int:
    """Connects to a checked address, while the certificate is checked against the name. The answer's body is unread."""
    name = {"sni_hostname": url.raw_host.decode()}
    timeout = httpx.Timeout(None, connect=CONNECT_SECONDS)
    async with asyncio.timeout(CALL_SECONDS), httpx.AsyncClient(verify=_tls(), trust_env=False) as client:

        async def post_to(address: Address) -> int:
            pinned = url.copy_with(host=str(address))
            request = client.stream("POST", pinned, headers=headers, content=body, extensions=name, timeout=timeout)
            async with request as response:
                return response.status_code

        for address in addresses[:-1]:
            try:
                return await post_to(address)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return await post_to(addresses[-1])
