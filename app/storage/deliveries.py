"""Messages for webhooks. The same rows are the queue and, afterwards, the log."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, delete, exists, func, select, tuple_, update
from sqlalchemy.dialects.postgresql import insert

from app.storage.bulk import insert_rows, with_rows
from app.storage.paging import Paging
from app.storage.schema.webhooks import EVENT_KEY, announcements, deliveries, webhooks
from app.storage.webhooks import BEHIND, COLUMNS, ENABLED, Webhook, served_with

TEST = "test"
EventKey = tuple[int, str, float]


class DeliveryStatus(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"
    SUPERSEDED = "superseded"


class Message(NamedTuple):
    webhook_id: str
    cell_key: int
    type: str
    age: float
    id: str
    body: str
    unsure: bool


@dataclass(frozen=True)
class Delivery:
    id: str
    type: str
    body: str
    status: str
    attempts: int
    next_attempt_at: datetime | None
    last_attempt_at: datetime | None
    response_status: int | None
    error: str | None
    created_at: datetime


_COLUMNS = [deliveries.c[field.name] for field in fields(Delivery)]
_PENDING = deliveries.c.next_attempt_at.is_not(None)
_DUE = deliveries.c.next_attempt_at <= func.now()
_IS_TEST = deliveries.c.cell_key.is_(None)
_UNCLAIMED = webhooks.c.claimed_until <= func.now()


def enqueue(connection: Connection, messages: Sequence[Message]) -> None:
    """Each takes the place of any unsent version of its event, which must not arrive after it."""
    if not messages:
        return
    names = ("webhook_id", *EVENT_KEY)
    keys = [message[: len(names)] for message in messages]
    supersede = f"""UPDATE deliveries d SET status = '{DeliveryStatus.SUPERSEDED}', next_attempt_at = NULL FROM given g
        WHERE (d.webhook_id, d.cell_key, d.type, d.age) = (g.webhook_id, g.cell_key, g.type, g.age)
        AND d.next_attempt_at IS NOT NULL"""
    with_rows(connection, deliveries, names, keys, supersede)
    insert_rows(connection, deliveries, Message._fields, messages)
    insert_rows(connection, announcements, names, keys, "ON CONFLICT DO NOTHING")


def enqueue_test(connection: Connection, webhook_id: str, delivery_id: str, body: str) -> None:
    connection.execute(insert(deliveries).values(id=delivery_id, webhook_id=webhook_id, type=TEST, body=body))


def announced(connection: Connection, events: Collection[EventKey]) -> set[tuple[str, EventKey]]:
    """Which webhooks were told of which of these events."""
    key = announcements.c[EVENT_KEY]
    of_their_cells = announcements.c.cell_key.in_({cell_key for cell_key, _, _ in events})
    query = select(announcements.c.webhook_id, *key).where(of_their_cells, tuple_(*key).in_(events))
    return {(row.webhook_id, (row.cell_key, row.type, row.age)) for row in connection.execute(query)}


def count_unsure(connection: Connection, webhook_id: str, period: timedelta) -> int:
    lately = deliveries.c.created_at > func.now() - period
    query = select(func.count()).where(deliveries.c.webhook_id == webhook_id, deliveries.c.unsure, lately)
    return connection.execute(query).scalar_one()


def select_work(apprise_ids: Collection[str]) -> Select[*tuple[Any, ...]]:
    """Each webhook that has work: its id, whether it is behind the feed, and whether a call is due."""
    has_due = _UNCLAIMED & exists().where(deliveries.c.webhook_id == webhooks.c.id, _DUE, ENABLED | _IS_TEST)
    return select(webhooks.c.id, BEHIND, has_due).where(served_with(apprise_ids), BEHIND | has_due)


def claim(
    connection: Connection, webhook_id: str, at_most: int, lease: timedelta
) -> tuple[Webhook, list[Delivery]] | None:
    """The sole right to call a webhook until `release` or the end of the lease, and what to send it."""
    free = select(*COLUMNS).where(webhooks.c.id == webhook_id, _UNCLAIMED).with_for_update(key_share=True)
    if (row := connection.execute(free).first()) is None:
        return None
    webhook = Webhook(*row)
    due = select(*_COLUMNS).where(deliveries.c.webhook_id == webhook_id, _DUE)
    if webhook.disabled_reason:
        due = due.where(_IS_TEST)
    # Someone is waiting for a test, and a first retry must not wait behind a backlog.
    due = due.order_by(_IS_TEST.desc(), (deliveries.c.attempts == 1).desc(), deliveries.c.key).limit(at_most)
    if not (found := [Delivery(*row) for row in connection.execute(due)]):
        return None
    connection.execute(update(webhooks).where(webhooks.c.id == webhook_id).values(claimed_until=func.now() + lease))
    return webhook, found


def release(connection: Connection, webhook_id: str, *, failed: bool) -> None:
    failing_since = func.coalesce(webhooks.c.failing_since, func.now()) if failed else None
    freed = update(webhooks).values(claimed_until=func.now(), failing_since=failing_since)
    connection.execute(freed.where(webhooks.c.id == webhook_id))


def record_attempt(
    connection: Connection, delivery_id: str, response_status: int | None, error: str | None, wait: timedelta | None
) -> None:
    """A failure is tried again after `wait`, or without one is final."""
    this = update(deliveries).where(deliveries.c.id == delivery_id)
    attempt = {"attempts": deliveries.c.attempts + 1, "last_attempt_at": func.now()}
    connection.execute(this.values(response_status=response_status, error=error, **attempt))
    if error is None:
        connection.execute(this.values(status=DeliveryStatus.DELIVERED, next_attempt_at=None))
    elif wait is None:
        connection.execute(this.where(_PENDING).values(status=DeliveryStatus.FAILED, next_attempt_at=None))
    else:
        connection.execute(this.where(_PENDING).values(next_attempt_at=func.now() + wait))


def retry_now(connection: Connection, webhook_id: str) -> None:
    waiting = update(deliveries).where(deliveries.c.webhook_id == webhook_id, _PENDING)
    connection.execute(waiting.values(next_attempt_at=func.now()))


def find(connection: Connection, delivery_id: str) -> Delivery | None:
    row = connection.execute(select(*_COLUMNS).where(deliveries.c.id == delivery_id)).first()
    return None if row is None else Delivery(*row)


def page(
    connection: Connection, webhook_id: str, status: DeliveryStatus | None, paging: Paging
) -> tuple[list[Delivery], str | None]:
    query = select(*_COLUMNS).where(deliveries.c.webhook_id == webhook_id)
    if status is not None:
        query = query.where(deliveries.c.status == status)
    rows, cursor = paging.fetch(connection, query, deliveries.c.key, descending=True)
    return [Delivery(*row[: len(_COLUMNS)]) for row in rows], cursor


def prune(connection: Connection, retention: timedelta) -> None:
    connection.execute(delete(deliveries).where(deliveries.c.created_at < func.now() - retention, ~_PENDING))
