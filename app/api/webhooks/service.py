import json
import secrets
from base64 import b64encode
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import httpx
from pydantic_core import to_json
from sqlalchemy import Connection, Engine

from app.api.paging import Page
from app.api.webhooks.addresses import permitted_addresses
from app.api.webhooks.schemas import CreatedWebhook, DeliveryInfo, NewWebhook, WebhookInfo, WebhookPatch
from app.errors import Conflict, Forbidden
from app.storage import cohorts, deliveries, webhooks
from app.storage.cohorts import Reach, check_reach
from app.storage.deliveries import Delivery, DeliveryStatus
from app.storage.paging import Paging
from app.storage.transactions import transact
from app.storage.webhooks import DisabledReason, Kind, Webhook

SECRET_PREFIX = "whsec_"
# Each webhook that is being called takes a thread.
WEBHOOKS_PER_COHORT = 50


def message_body(event_type: str, timestamp: datetime, data: object) -> str:
    return to_json({"type": event_type, "timestamp": timestamp, "data": data}).decode()


def create(engine: Engine, reach: Reach, new: NewWebhook, allow: Collection[str]) -> CreatedWebhook:
    if new.cohort_id is not None:
        check_reach(reach, new.cohort_id)
    elif reach is not None:
        raise Forbidden("out_of_reach", f"This key is limited, so give a cohort_id: {', '.join(sorted(reach))}.")
    # This is only to refuse early, since every call is checked. A name may well resolve by then.
    with suppress(OSError):
        permitted_addresses(httpx.URL(new.url), allow)
    secret = SECRET_PREFIX + b64encode(secrets.token_bytes(32)).decode()
    return CreatedWebhook(**dict(info(transact(engine, _store, new, secret))), secret=secret)


def _store(connection: Connection, new: NewWebhook, secret: str) -> Webhook:
    if new.cohort_id is not None:
        cohorts.get(connection, new.cohort_id, lock=True)
    if webhooks.count_for(connection, new.cohort_id) >= WEBHOOKS_PER_COHORT:
        detail = f"There are {WEBHOOKS_PER_COHORT} webhooks with this cohort_id already. Delete one first."
        raise Conflict("too_many_webhooks", detail)
    return webhooks.create(connection, f"wh_{secrets.token_hex(8)}", secret=secret, **new.model_dump())


def change(connection: Connection, reach: Reach, webhook_id: str, patch: WebhookPatch) -> WebhookInfo:
    webhooks.get(connection, reach, webhook_id)
    values: dict[str, Any] = patch.model_dump(exclude_unset=True)
    if (enabled := values.pop("enabled", None)) is not None:
        values["disabled_reason"] = None if enabled else DisabledReason.PAUSED
    if values:
        webhooks.change(connection, webhook_id, **values)
    if enabled:
        deliveries.retry_now(connection, webhook_id)
    return info(webhooks.get(connection, reach, webhook_id))


def remove(connection: Connection, reach: Reach, webhook_id: str) -> None:
    if webhooks.get(connection, reach, webhook_id).kind == Kind.APPRISE:
        detail = "This comes from CELLSPAN_APPRISE_URLS. Take it out of that setting, or pause it with enabled=false."
        raise Conflict("configured_webhook", detail)
    webhooks.remove(connection, webhook_id)


def queue_test(connection: Connection, reach: Reach, webhook_id: str) -> str:
    """The id of its delivery."""
    webhooks.get(connection, reach, webhook_id)
    delivery_id, data = f"msg_{secrets.token_hex(16)}", {"webhook_id": webhook_id}
    deliveries.enqueue_test(connection, webhook_id, delivery_id, message_body(deliveries.TEST, datetime.now(UTC), data))
    return delivery_id


def log(
    connection: Connection, reach: Reach, webhook_id: str, status: DeliveryStatus | None, paging: Paging
) -> Page[DeliveryInfo]:
    found, cursor = deliveries.page(connection, webhooks.get(connection, reach, webhook_id).id, status, paging)
    return Page[DeliveryInfo](data=[delivery_info(delivery) for delivery in found], next_cursor=cursor)


def info(webhook: Webhook) -> WebhookInfo:
    shown = {"webhook_id": webhook.id, "enabled": webhook.disabled_reason is None}
    if webhook.kind == Kind.WEBHOOK and (url := httpx.URL(webhook.url)).password:
        shown["url"] = str(url.copy_with(username=url.username, password=""))
    return WebhookInfo.model_validate(asdict(webhook) | shown)


def delivery_info(delivery: Delivery) -> DeliveryInfo:
    shown = {"delivery_id": delivery.id, "data": json.loads(delivery.body)["data"]}
    return DeliveryInfo.model_validate(asdict(delivery) | shown)
