"""Sends one webhook what is due, a call at a time. No transaction is open during a call."""

import logging
from datetime import timedelta
from http import HTTPStatus

from sqlalchemy import Connection, Engine

from app.operations.alerts import apprise_urls
from app.operations.alerts.calling import CALL_SECONDS, Outcome, call
from app.storage import deliveries, webhooks
from app.storage.deliveries import TEST, Delivery
from app.storage.transactions import transact
from app.storage.webhooks import DisabledReason, Webhook

# The waits between attempts, which add up to three days.
RETRY_WAITS = [timedelta(seconds=5), *(timedelta(minutes=m) for m in (1, 5, 30))]
RETRY_WAITS += [timedelta(hours=h) for h in (2, 5, 10, 14, 20, 21)]
# If a worker dies during a call, another takes over after this long.
LEASE = timedelta(seconds=CALL_SECONDS + 5)
APPRISE_LEASE = timedelta(minutes=2)
# A fleet's alerts come in bursts, and a person wants one e-mail for them. More would overflow a chat message.
ALERTS_PER_NOTIFICATION = 10

log = logging.getLogger(__name__)


def send_next(engine: Engine, webhook_id: str, apprise_url: str | None, allow: list[str]) -> bool:
    """False if nothing is due, or another worker is calling this webhook."""
    at_most, lease = (ALERTS_PER_NOTIFICATION, APPRISE_LEASE) if apprise_url else (1, LEASE)
    if (claimed := transact(engine, deliveries.claim, webhook_id, at_most, lease)) is None:
        return False
    webhook, due = claimed
    try:
        if apprise_url:
            outcome = apprise_urls.notify(apprise_url, [delivery.body for delivery in due])
        else:
            outcome = call(webhook.url, webhook.secret or "", due[0].id, due[0].body, allow)
    except Exception:
        # Counted as an attempt, or this message would stand in the way of all later ones.
        log.exception("a call to webhook %s broke", webhook_id)
        outcome = Outcome("Something went wrong in the service. Its log has the cause.")
    if outcome.error:
        log.warning("a call to webhook %s failed: %s", webhook_id, outcome.error)
    transact(engine, _record, webhook, due, outcome)
    return True


def _record(connection: Connection, webhook: Webhook, sent: list[Delivery], outcome: Outcome) -> None:
    deliveries.release(connection, webhook.id, failed=outcome.error is not None)
    for delivery in sent:
        has_retry = delivery.type != TEST and delivery.attempts < len(RETRY_WAITS)
        wait = RETRY_WAITS[delivery.attempts] if has_retry else None
        deliveries.record_attempt(connection, delivery.id, outcome.status, outcome.error, wait)
    if outcome.status == HTTPStatus.GONE:
        webhooks.change(connection, webhook.id, disabled_reason=DisabledReason.GONE)
    elif outcome.error is None and sent[0].type == TEST:
        deliveries.retry_now(connection, webhook.id)
