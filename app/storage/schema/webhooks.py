"""Webhooks and their deliveries."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY

from app.storage.schema.base import Id, Time, metadata, required

EVENT_KEY = ("cell_key", "type", "age")


def _webhook_id(**options: Any) -> Column[str]:
    return Column("webhook_id", Id, ForeignKey("webhooks.id", ondelete="CASCADE"), nullable=False, **options)


def _goes_with_its_event() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(EVENT_KEY, [f"events.{name}" for name in EVENT_KEY], ondelete="CASCADE")


webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Id, primary_key=True),
    required("kind", Text),
    required("url", Text),  # of an Apprise URL, only the scheme
    Column("secret", Text),
    Column("description", Text),
    Column("types", ARRAY(Text)),  # NULL takes every type
    Column("cohort_id", Id, ForeignKey("cohorts.id", ondelete="CASCADE")),  # NULL takes every cohort
    required("position", BigInteger),  # in the event feed: everything up to here is queued or passed over
    Column("disabled_reason", Text),
    Column("failing_since", Time),
    required("claimed_until", Time, func.now()),  # by the worker that is calling it
    Column("configured_at", Time),  # when a worker last had this Apprise URL in its settings
    required("created_at", Time, func.now()),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("key", BigInteger, Identity(), primary_key=True),
    Column("id", Id, nullable=False, unique=True),
    _webhook_id(),
    # A test has a type, but no cell or age.
    Column("cell_key", BigInteger),
    required("type", Text),
    Column("age", Double),
    required("body", Text),
    required("unsure", Boolean, "false"),  # sent although it may be history
    required("status", Text, "pending"),
    required("attempts", Integer, "0"),
    Column("next_attempt_at", Time, server_default=func.now()),  # NULL unless pending
    Column("last_attempt_at", Time),
    Column("response_status", Integer),
    Column("error", Text),
    Column("created_at", Time, nullable=False, server_default=func.now(), index=True),
    _goes_with_its_event(),
    Index("ix_deliveries_log", "webhook_id", "key"),
    Index("ix_deliveries_event", *EVENT_KEY),
    Index("ix_deliveries_due", "webhook_id", "next_attempt_at", postgresql_where=text("next_attempt_at IS NOT NULL")),
)

# Which events a webhook was told of. It outlasts the log, since a retraction can come years later.
announcements = Table(
    "announcements",
    metadata,
    Column("cell_key", BigInteger, primary_key=True),
    Column("type", Text, primary_key=True),
    Column("age", Double, primary_key=True),
    _webhook_id(primary_key=True),
    _goes_with_its_event(),
)
