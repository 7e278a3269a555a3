"""E-mail and chat, through Apprise. Its URLs are the operator's own, so their addresses are not checked."""

import json
import logging
import re
from collections.abc import Sequence
from hashlib import pbkdf2_hmac
from typing import Any

from app.api.webhooks.schemas import EVENT_TYPES
from app.operations.alerts.calling import Outcome
from app.operations.alerts.news import MILESTONES, STANDING
from app.prognostics.flags import Flag
from app.prognostics.records import EventType
from app.storage.deliveries import TEST

# What a person should act on. A regeneration or an outlier is not worth an e-mail.
DEFAULT_TYPES = [kind for kind in EVENT_TYPES if kind in STANDING | MILESTONES]

_MEANINGS: dict[str, str] = {
    EventType.REPLACE_SOON: "It may reach its end of life within the cohort's lead time. Order its replacement.",
    EventType.END_OF_LIFE: "It has reached its end of life.",
    EventType.KNEE: "Its fade has sped up.",
    **{flag: flag.explanation for flag in Flag},
}


def _without_urls(record: logging.LogRecord) -> bool:
    record.msg, record.args = re.sub(r"://\S+", "://...", record.getMessage()), ()
    return True


# Apprise logs a URL that it cannot parse, password and all.
logging.getLogger("apprise").addFilter(_without_urls)


def id_of(url: str) -> str:
    """A slow hash, since the URL may hold a weak password and the id is shown."""
    return f"apprise_{pbkdf2_hmac('sha256', url.encode(), b'cellspan', 50_000, 8).hex()}"


def shown(url: str) -> str:
    scheme, separator, _ = url.partition("://")
    return f"{scheme}://" if separator else ""


def fault_in(url: str) -> str | None:
    """Why nothing can be sent to this URL, if so."""
    try:
        import apprise
    except ImportError:
        return "CELLSPAN_APPRISE_URLS needs Apprise. Install Cellspan with its extra `alerts`, and restart it."
    if not apprise.Apprise().add(url):
        return f"Apprise cannot use the URL '{shown(url)}...' in CELLSPAN_APPRISE_URLS. Check its form."
    return None


def notify(url: str, bodies: Sequence[str]) -> Outcome:
    """One notification for all these messages."""
    if fault := fault_in(url):
        return Outcome(fault)
    import apprise

    told = [_in_words(json.loads(body)) for body in bodies]
    title = f"Cellspan: {told[0][0]}" if len(told) == 1 else f"Cellspan: {len(told)} alerts"
    text = "\n".join(f"{headline}. {meaning}".strip() for headline, meaning in told)
    # Declared as text, so that Apprise escapes an id for a service that takes HTML.
    if apprise.Apprise(url).notify(text, title, apprise.NotifyType.WARNING, body_format=apprise.NotifyFormat.TEXT):
        return Outcome()
    return Outcome("Apprise could not send it. The service's log has the cause.")


def _in_words(message: dict[str, Any]) -> tuple[str, str]:
    """A headline, and what it means."""
    if message["type"] == TEST:
        return "Test", "Alerts will arrive here."
    event = message["data"]
    headline = f"{event['cell_id']} in {event['cohort_id']}: {event['type'].replace('_', ' ')}"
    if event["retracted"]:
        return f"{headline} (retracted)", "This no longer holds."
    age = f"day {event['age']:.0f}" if event["cycle"] is None else f"cycle {event['cycle']:.0f}"
    when = event["occurred_at"][:10] if event["occurred_at"] else age
    return f"{headline} ({when})", _MEANINGS.get(event["type"]) or event["detail"] or ""
