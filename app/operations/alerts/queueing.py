"""Reads the event feed for each webhook. Its messages and its place in the feed are saved together."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, exists

from app.api.events.service import event_row
from app.api.webhooks.service import message_body
from app.operations.alerts.news import FEW_READINGS, Verdict, judge
from app.storage import deliveries, webhooks
from app.storage.arrivals import arrivals
from app.storage.deliveries import EventKey, Message
from app.storage.events import select_events
from app.storage.forecasts import Status
from app.storage.schema import events, forecasts
from app.storage.webhooks import Webhook

EVENTS_AT_ONCE = 500
# Events that may be either news or history are sent while they are this few.
UNSURE_ALLOWANCE, UNSURE_PERIOD = 20, timedelta(hours=1)

_IS_LIVING = exists().where(
    forecasts.c.cell_key == events.c.cell_key, forecasts.c.status.in_([Status.OK, Status.WARMING_UP])
)


def queue_events(connection: Connection, apprise_ids: Collection[str]) -> bool:
    """Move each webhook that is behind on by a page of the feed. False if none was."""
    by_position: dict[int, list[Webhook]] = defaultdict(list)
    for webhook in webhooks.lock_those_behind(connection, apprise_ids):
        by_position[webhook.position].append(webhook)
    feed = select_events(None).add_columns(_IS_LIVING.label("is_living")).order_by(events.c.position)
    for position, readers in by_position.items():
        if page := connection.execute(feed.where(events.c.position > position).limit(EVENTS_AT_ONCE)).all():
            _queue_page(connection, readers, page)
    return bool(by_position)


def _queue_page(connection: Connection, readers: list[Webhook], page: Sequence[Any]) -> None:
    wanted = [event for event in page if any(reader.takes(event.type, event.cohort_id) for reader in readers)]
    logs = arrivals(connection, {(event.cell_key, event.updated_at) for event in wanted}, FEW_READINGS)
    judged = [(event, judge(event, logs.get((event.cell_key, event.updated_at)))) for event in wanted]
    announced = deliveries.announced(connection, [_key(event) for event in wanted])
    for webhook in readers:
        # Whoever was told of an event is told of every change to it.
        taken = [
            (event, Verdict.NEWS if (webhook.id, _key(event)) in announced else verdict)
            for event, verdict in judged
            if webhook.takes(event.type, event.cohort_id)
        ]
        sent = {Verdict.NEWS}
        unsure = sum(verdict is Verdict.UNSURE for _, verdict in taken)
        if unsure and unsure + deliveries.count_unsure(connection, webhook.id, UNSURE_PERIOD) <= UNSURE_ALLOWANCE:
            sent.add(Verdict.UNSURE)
        deliveries.enqueue(connection, [_message(webhook, *pair) for pair in taken if pair[1] in sent])
        webhooks.change(connection, webhook.id, position=page[-1].position)


def _key(event: Any) -> EventKey:
    return event.cell_key, event.type, event.age


def _message(webhook: Webhook, event: Any, verdict: Verdict) -> Message:
    # Not random, so that a message which is queued again after a restore can be known as a repeat.
    version = f"{webhook.id} {event.id} {event.position} {event.updated_at.timestamp()}"
    message_id = f"msg_{sha256(version.encode()).hexdigest()[:32]}"
    body = message_body(event.type, event.updated_at, event_row(event))
    return Message(webhook.id, *_key(event), message_id, body, verdict is Verdict.UNSURE)
