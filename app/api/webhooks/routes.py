"""Even reading needs an admin key, since the path of a webhook's URL is often a secret."""

import asyncio
import time
from typing import Annotated

from fastapi import Path, Request

from app.api.auth import ADMIN, KeyReach
from app.api.dependencies import Database, router
from app.api.paging import Page, PagingQuery
from app.api.problems import documented
from app.api.threads import READERS, WRITERS, in_thread
from app.api.webhooks import service
from app.api.webhooks.schemas import CreatedWebhook, DeliveryInfo, NewWebhook, WebhookInfo, WebhookPatch
from app.errors import Conflict, Invalid, NotFound
from app.fields import Id
from app.storage import deliveries, webhooks
from app.storage.deliveries import DeliveryStatus
from app.storage.transactions import read, transact

TEST_WAIT_SECONDS = 15
TEST_POLL_SECONDS = 0.1

routes = router("Webhooks")
WebhookId = Annotated[Id, Path(examples=["wh_5f0c2a9e41d7b386"])]


@routes.post("/webhooks", dependencies=[ADMIN], status_code=201, responses=documented(NotFound, Conflict, Invalid))
def create_webhook(request: Request, engine: Database, reach: KeyReach, webhook: NewWebhook) -> CreatedWebhook:
    """Post events to a URL from now on, signed as Standard Webhooks. Keep the answer's `secret`."""
    return service.create(engine, reach, webhook, request.app.state.settings.webhook_allow)


@routes.get("/webhooks", dependencies=[ADMIN])
def list_webhooks(
    engine: Database, reach: KeyReach, paging: PagingQuery, cohort_id: Id | None = None
) -> Page[WebhookInfo]:
    """Webhooks and the operator's Apprise URLs, oldest first."""
    found, cursor = read(engine, webhooks.page, reach, cohort_id, paging)
    return Page[WebhookInfo](data=[service.info(webhook) for webhook in found], next_cursor=cursor)


@routes.get("/webhooks/{webhook_id}", dependencies=[ADMIN])
def get_webhook(engine: Database, reach: KeyReach, webhook_id: WebhookId) -> WebhookInfo:
    """A webhook's settings, and whether its calls are failing."""
    return service.info(read(engine, webhooks.get, reach, webhook_id))


@routes.patch("/webhooks/{webhook_id}", dependencies=[ADMIN])
def patch_webhook(engine: Database, reach: KeyReach, webhook_id: WebhookId, patch: WebhookPatch) -> WebhookInfo:
    """Pause a webhook, enable it again, or change its types. Once enabled, it is sent what it missed."""
    return transact(engine, service.change, reach, webhook_id, patch)


@routes.delete("/webhooks/{webhook_id}", dependencies=[ADMIN], status_code=204, responses=documented(Conflict))
def delete_webhook(engine: Database, reach: KeyReach, webhook_id: WebhookId) -> None:
    """Delete a webhook, with its log and whatever it has not yet been sent."""
    transact(engine, service.remove, reach, webhook_id)


@routes.post("/webhooks/{webhook_id}/test", dependencies=[ADMIN])
async def test_webhook(engine: Database, reach: KeyReach, webhook_id: WebhookId) -> DeliveryInfo:
    """Send one message of type `test`, and answer with how it went. After 15 s, it answers `pending`."""
    delivery_id = await in_thread(WRITERS, lambda: transact(engine, service.queue_test, reach, webhook_id))
    deadline = time.monotonic() + TEST_WAIT_SECONDS
    while delivery := await in_thread(READERS, lambda: read(engine, deliveries.find, delivery_id)):
        if delivery.status != DeliveryStatus.PENDING or time.monotonic() > deadline:
            return service.delivery_info(delivery)
        await asyncio.sleep(TEST_POLL_SECONDS)
    raise NotFound("unknown_webhook", f"The webhook '{webhook_id}' was deleted during the test.")


@routes.get("/webhooks/{webhook_id}/deliveries", dependencies=[ADMIN])
def list_deliveries(
    engine: Database, reach: KeyReach, webhook_id: WebhookId, paging: PagingQuery, status: DeliveryStatus | None = None
) -> Page[DeliveryInfo]:
    """What was sent in the last 30 days, and what is waiting, newest first."""
    return read(engine, service.log, reach, webhook_id, status, paging)
