from datetime import datetime
from typing import Annotated, Any

import httpx
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictBool

from app.api.patches import patch_of
from app.fields import Id, Words
from app.prognostics.flags import Flag
from app.prognostics.records import EventType

# `silent` is worked out when a forecast is read, so it makes no event.
EVENT_TYPES = [kind.value for kind in (*EventType, *Flag) if kind is not Flag.SILENT]


def _check_url(text: str) -> str:
    try:
        url = httpx.URL(text)
        url.raw_host.decode().encode("idna")  # as the resolver will
        port_is_valid = url.port is None or 0 < url.port < 65_536
        if url.scheme in ("http", "https") and url.host and " " not in text and port_is_valid:
            return text
    except (httpx.InvalidURL, ValueError):
        pass
    raise ValueError("must be a full address that begins with https:// or http://")


def _check_types(types: list[str]) -> list[str]:
    if not set(types) <= set(EVENT_TYPES):
        raise ValueError(f"must be among {', '.join(EVENT_TYPES)}")
    return sorted(set(types))


Url = Annotated[str, Field(max_length=2000), AfterValidator(_check_url)]
Types = Annotated[list[str], Field(min_length=1, max_length=100), AfterValidator(_check_types)]


class _Choices(BaseModel):
    model_config = ConfigDict(extra="forbid")

    types: Types | None = Field(None, description=f"By default all, later ones too: {', '.join(EVENT_TYPES)}.")
    description: Words | None = None


class NewWebhook(_Choices):
    url: Url = Field(description="Where to post. A private address must be listed in `CELLSPAN_WEBHOOK_ALLOW`.")
    cohort_id: Id | None = Field(None, description="By default, every cohort. A key limited to cohorts must name one.")


class _Changeable(_Choices):
    enabled: StrictBool = Field(description="True also sends at once whatever is waiting for a retry.")


class WebhookPatch(patch_of(_Changeable, "WebhookMembers", {"enabled": True})):  # type: ignore[misc]
    """Only the members that are present change."""


class WebhookInfo(BaseModel):
    webhook_id: str = Field(examples=["wh_5f0c2a9e41d7b386"])
    kind: str = Field(description="`webhook`, or `apprise` for one of `CELLSPAN_APPRISE_URLS`.", examples=["webhook"])
    url: str = Field(description="Without its password. Of an Apprise URL, only the scheme.")
    description: str | None
    types: list[str] | None = Field(description="Null takes every type.")
    cohort_id: str | None = Field(description="Null takes every cohort.")
    enabled: bool
    disabled_reason: str | None = Field(description="`paused` by an admin, or `gone` after an answer of 410.")
    failing_since: datetime | None = Field(description="Every call since then has failed. Null if the last succeeded.")
    created_at: datetime


class CreatedWebhook(WebhookInfo):
    secret: str = Field(description="Verifies each message's signature. It is shown only this once.")


class DeliveryInfo(BaseModel):
    delivery_id: str = Field(description="The message's `webhook-id` header.")
    type: str = Field(description="The event's type, or `test`.", examples=["replace_soon"])
    data: dict[str, Any] = Field(description="The message's `data`: the event, as the feed gave it then.")
    status: str = Field(
        description="`pending`, `delivered`, `failed` for good, or `superseded` by a later version of its event.",
        examples=["delivered"],
    )
    attempts: int
    response_status: int | None = Field(description="The HTTP status of the last attempt, if it was answered.")
    error: str | None = Field(description="Why the last attempt failed.")
    created_at: datetime
    last_attempt_at: datetime | None
    next_attempt_at: datetime | None
