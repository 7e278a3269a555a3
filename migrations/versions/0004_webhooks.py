"""Webhooks and their deliveries."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0004"
down_revision = "0003"

_ID, _TIME = sa.Text(collation="C"), sa.DateTime(timezone=True)
_EVENT_KEY = ["cell_key", "type", "age"]


def _owners() -> list[sa.ForeignKeyConstraint]:
    return [
        sa.ForeignKeyConstraint(["webhook_id"], ["webhooks.id"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(_EVENT_KEY, [f"events.{name}" for name in _EVENT_KEY], ondelete="CASCADE"),
    ]


def upgrade() -> None:
    op.create_table(
        "webhooks",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text()),
        sa.Column("description", sa.Text()),
        sa.Column("types", ARRAY(sa.Text())),
        sa.Column("cohort_id", _ID, sa.ForeignKey("cohorts.id", ondelete="CASCADE")),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("disabled_reason", sa.Text()),
        sa.Column("failing_since", _TIME),
        sa.Column("claimed_until", _TIME, nullable=False, server_default=sa.func.now()),
        sa.Column("configured_at", _TIME),
        sa.Column("created_at", _TIME, nullable=False, server_default=sa.func.now()),
    )
    op.create_table(
        "deliveries",
        sa.Column("key", sa.BigInteger(), sa.Identity(), primary_key=True),
        sa.Column("id", _ID, nullable=False, unique=True),
        sa.Column("webhook_id", _ID, nullable=False),
        sa.Column("cell_key", sa.BigInteger()),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("age", sa.Double()),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("unsure", sa.Boolean(), nullable=False, server_default="false"),
        sa.Column("status", sa.Text(), nullable=False, server_default="pending"),
        sa.Column("attempts", sa.Integer(), nullable=False, server_default="0"),
        sa.Column("next_attempt_at", _TIME, server_default=sa.func.now()),
        sa.Column("last_attempt_at", _TIME),
        sa.Column("response_status", sa.Integer()),
        sa.Column("error", sa.Text()),
        sa.Column("created_at", _TIME, nullable=False, server_default=sa.func.now(), index=True),
        *_owners(),
    )
    op.create_index("ix_deliveries_log", "deliveries", ["webhook_id", "key"])
    op.create_index("ix_deliveries_event", "deliveries", _EVENT_KEY)
    pending = sa.text("next_attempt_at IS NOT NULL")
    op.create_index("ix_deliveries_due", "deliveries", ["webhook_id", "next_attempt_at"], postgresql_where=pending)
    op.create_table(
        "announcements",
        sa.Column("cell_key", sa.BigInteger(), primary_key=True),
        sa.Column("type", sa.Text(), primary_key=True),
        sa.Column("age", sa.Double(), primary_key=True),
        sa.Column("webhook_id", _ID, primary_key=True),
        *_owners(),
    )
