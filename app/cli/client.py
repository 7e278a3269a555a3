"""How commands call a running service, and what they say when it refuses."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import httpx
import typer

from app.cli.database import fail

DEFAULT_URL = "http://127.0.0.1:8000"

Url = Annotated[str, typer.Option(envvar="CELLSPAN_URL", help="The running service.")]
Key = Annotated[str | None, typer.Option(envvar="CELLSPAN_API_KEY", help="An API key.", show_default=False)]


@contextmanager
def service(url: str, key: str | None) -> Iterator[httpx.Client]:
    """A client with no limit on the wait for an answer, since a large import takes minutes."""
    if key and not (key.isascii() and key.isprintable()):
        fail("The key holds characters that no key has. Copy it again.")
    headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=httpx.Timeout(None, connect=10)) as client:
            yield client
    except (httpx.TransportError, httpx.InvalidURL) as error:
        fail(f"No answer from {url} ({error}). Start it with `cellspan serve`, or give --url.")


def answer(response: httpx.Response) -> Any:
    """The body of a success, or of a receipt that lists rejected readings. Anything else ends the command."""
    try:
        body = response.json()
    except ValueError:
        fail(f"{response.url} answered {response.status_code}, and not as Cellspan does. Check --url.")
    if not response.is_success and body.get("code") != "readings_rejected":
        hint = " Give it with --key or CELLSPAN_API_KEY." if response.status_code == 401 else ""
        fail(f"{body.get('detail', response.reason_phrase)}{hint}")
    return body
