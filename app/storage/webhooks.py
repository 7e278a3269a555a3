"""The endpoints that are told of events, and how far each has read the event feed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, or_, select, update
from sqlalchemy.dialects.postgresql import insert

from app.errors import NotFound
from app.storage.cohorts import Reach, within
from app.storage.paging import Paging
from app.storage.schema import events
from app.storage.schema.webhooks import webhooks


class Kind(StrEnum):
    WEBHOOK = "webhook"
    APPRISE = "apprise"


class DisabledReason(StrEnum):
    PAUSED = "paused"
    GONE = "gone"


@dataclass(frozen=True)
class Webhook:
    id: str
    kind: str
    url: str
    secret: str | None
    description: str | None
    types: list[str] | None
    cohort_id: str | None
    position: int
    disabled_reason: str | None
    failing_since: datetime | None
    created_at: datetime

    def takes(self, event_type: str, cohort_id: str) -> bool:
        return self.cohort_id in (None, cohort_id) and (self.types is None or event_type in self.types)


COLUMNS = [webhooks.c[field.name] for field in fields(Webhook)]
ENABLED = webhooks.c.disabled_reason.is_(None)
_END_OF_FEED = select(func.coalesce(func.max(events.c.position), 0)).scalar_subquery()
BEHIND = ENABLED & (webhooks.c.position < _END_OF_FEED)


def served_with(apprise_ids: Collection[str]) -> ColumnElement[bool]:
    """Apprise URLs are not stored, so a worker serves only those in its own settings."""
    return or_(webhooks.c.kind == Kind.WEBHOOK, *(webhooks.c.id == known for known in apprise_ids))


def create(connection: Connection, webhook_id: str, **values: Any) -> Webhook:
    new = insert(webhooks).values(id=webhook_id, kind=Kind.WEBHOOK, position=_END_OF_FEED, **values)
    return Webhook(*connection.execute(new.returning(*COLUMNS)).one())


def get(connection: Connection, reach: Reach, webhook_id: str) -> Webhook:
    """One that is out of reach is as good as absent."""
    query = select(*COLUMNS).where(webhooks.c.id == webhook_id, within(reach, webhooks.c.cohort_id))
    if (row := connection.execute(query).first()) is None:
        raise NotFound("unknown_webhook", f"There is no webhook '{webhook_id}'. GET /v1/webhooks lists them.")
    return Webhook(*row)


def page(
    connection: Connection, reach: Reach, cohort_id: str | None, paging: Paging
) -> tuple[list[Webhook], str | None]:
    query = select(*COLUMNS).where(within(reach, webhooks.c.cohort_id))
    if cohort_id is not None:
        query = query.where(webhooks.c.cohort_id == cohort_id)
    rows, cursor = paging.fetch(connection, query, webhooks.c.created_at, webhooks.c.id)
    return [Webhook(*row[: len(COLUMNS)]) for row in rows], cursor


def count_for(connection: Connection, cohort_id: str | None) -> int:
    return connection.execute(select(func.count()).where(webhooks.c.cohort_id == cohort_id)).scalar_one()


def change(connection: Connection, webhook_id: str, **values: Any) -> None:
    connection.execute(update(webhooks).where(webhooks.c.id == webhook_id).values(**values))


def remove(connection: Connection, webhook_id: str) -> None:
    connection.execute(delete(webhooks).where(webhooks.c.id == webhook_id))


def lock_those_behind(connection: Connection, apprise_ids: Collection[str]) -> list[Webhook]:
    """Those with events yet to read, unless another worker is reading for them."""
    query = select(*COLUMNS).where(BEHIND, served_with(apprise_ids))
    return [Webhook(*row) for row in connection.execute(query.with_for_update(key_share=True, skip_locked=True))]


def register_apprise(connection: Connection, urls: Mapping[str, str], types: list[str], grace: timedelta) -> None:
    """Note that these, by id, are configured. Remove those that no worker has had for the time of grace."""
    for webhook_id, url in sorted(urls.items()):
        seen = {"configured_at": func.now()}
        new = insert(webhooks).values(id=webhook_id, kind=Kind.APPRISE, url=url, types=types, position=_END_OF_FEED)
        connection.execute(new.values(seen).on_conflict_do_update(index_elements=["id"], set_=seen))
    connection.execute(delete(webhooks).where(webhooks.c.configured_at < func.now() - grace))
