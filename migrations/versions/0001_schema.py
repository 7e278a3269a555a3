"""The schema of the first release."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE SEQUENCE feed_positions")
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("scopes", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "cohorts",
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("rated_capacity_ah", sa.Double(), nullable=False),
        sa.Column("eol_capacity_ah", sa.Double(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("params", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("auto_learn", sa.Boolean(), nullable=False),
        sa.Column("age_unit", sa.Text(), nullable=False),
        sa.Column("lead_time_cycles", sa.Double(), nullable=True),
        sa.Column("lead_time_days", sa.Double(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column("revision", sa.Integer(), server_default="0", nullable=False),
        sa.Column("refreshed_revision", sa.Integer(), server_default="0", nullable=False),
        sa.Column("model_version", sa.Integer(), server_default="0", nullable=False),
        sa.Column("model_ids", postgresql.JSONB(astext_type=sa.Text()), server_default="{}", nullable=False),
        sa.Column("learned_finished_cells", sa.Integer(), nullable=True),
        sa.Column("learned_total_age", sa.Double(), nullable=True),
        sa.Column("next_review_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_cohorts_next_review_at"), "cohorts", ["next_review_at"], unique=False)
    op.create_table(
        "cells",
        sa.Column("key", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("cohort_id", sa.Text(collation="C"), nullable=False),
        sa.Column("pack_id", sa.Text(collation="C"), nullable=True),
        sa.Column("rated_capacity_ah", sa.Double(), nullable=True),
        sa.Column("eol_capacity_ah", sa.Double(), nullable=True),
        sa.Column("method", sa.Text(), nullable=True),
        sa.Column("params", postgresql.JSONB(none_as_null=True, astext_type=sa.Text()), nullable=True),
        sa.Column("retired", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("installed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("installed_at_cycle", sa.Double(), server_default="0", nullable=False),
        sa.Column("bms_swaps", postgresql.ARRAY(sa.DateTime(timezone=True)), server_default="{}", nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.ForeignKeyConstraint(
            ["cohort_id"],
            ["cohorts.id"],
        ),
        sa.PrimaryKeyConstraint("key"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("ix_cells_cohort", "cells", ["cohort_id", "id"], unique=False)
    op.create_index(op.f("ix_cells_pack_id"), "cells", ["pack_id"], unique=False)
    op.create_table(
        "models",
        sa.Column("id", sa.Uuid(as_uuid=False), nullable=False),
        sa.Column("cohort_id", sa.Text(collation="C"), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("cells", sa.Integer(), nullable=False),
        sa.Column("finished_cells", sa.Integer(), nullable=False),
        sa.Column("arrays", sa.LargeBinary(), nullable=False),
        sa.Column("learned_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.ForeignKeyConstraint(["cohort_id"], ["cohorts.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_models_cohort_id"), "models", ["cohort_id"], unique=False)
    op.create_table(
        "checkpoints",
        sa.Column("cell_key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("age", sa.Double(), nullable=False),
        sa.Column("summary", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("cell_key", "age"),
    )
    op.create_table(
        "events",
        sa.Column("cell_key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("age", sa.Double(), nullable=False),
        sa.Column("id", sa.Uuid(as_uuid=False), server_default=sa.text("gen_random_uuid()"), nullable=False),
        sa.Column("size_ah", sa.Double(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=True),
        sa.Column("retracted", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("position", sa.BigInteger(), server_default=sa.text("nextval('feed_positions')"), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("cell_key", "type", "age"),
    )
    op.create_index(op.f("ix_events_position"), "events", ["position"], unique=False)
    op.create_table(
        "forecast_history",
        sa.Column("cell_key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("age_bucket", sa.Integer(), nullable=False),
        sa.Column("model_version", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("age", sa.Double(), nullable=False),
        sa.Column("cycle", sa.Double(), nullable=True),
        sa.Column("soh", sa.Double(), nullable=False),
        sa.Column("eol_capacity_ah", sa.Double(), nullable=False),
        sa.Column("quantiles", postgresql.ARRAY(sa.REAL()), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("cell_key", "age_bucket", "model_version", "method"),
    )
    op.create_table(
        "forecasts",
        sa.Column("cell_key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("cohort_id", sa.Text(collation="C"), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("urgency", sa.Double(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("model_version", sa.Integer(), nullable=True),
        sa.Column("age_unit", sa.Text(), nullable=False),
        sa.Column("rated_capacity_ah", sa.Double(), nullable=False),
        sa.Column("eol_capacity_ah", sa.Double(), nullable=False),
        sa.Column("readings", sa.Integer(), nullable=False),
        sa.Column("age", sa.Double(), nullable=True),
        sa.Column("cycle", sa.Double(), nullable=True),
        sa.Column("posted_cycle", sa.Double(), nullable=True),
        sa.Column("bms_number", sa.Integer(), nullable=True),
        sa.Column("depth_of_discharge", sa.Double(), nullable=True),
        sa.Column("capacity_ah", sa.Double(), nullable=True),
        sa.Column("measured_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("as_of", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_seen_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("soh", sa.Double(), nullable=True),
        sa.Column("fade_rate", sa.Double(), nullable=True),
        sa.Column("regenerating", sa.Boolean(), nullable=False),
        sa.Column("replace_soon", sa.Boolean(), nullable=False),
        sa.Column("warned_at_age", sa.Double(), nullable=True),
        sa.Column("hours_per_age", sa.Double(), nullable=True),
        sa.Column("end_of_life_age", sa.Double(), nullable=True),
        sa.Column("end_of_life_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("doubtful", sa.Boolean(), nullable=False),
        sa.Column("quantiles", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("cell_key"),
    )
    op.create_index("ix_forecasts_cohort_urgency", "forecasts", ["cohort_id", "urgency", "cell_key"], unique=False)
    op.create_index("ix_forecasts_urgency", "forecasts", ["urgency", "cell_key"], unique=False)
    op.create_table(
        "measurements",
        sa.Column("cell_key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Double(), nullable=False),
        sa.Column("cycle", sa.Double(), nullable=True),
        sa.Column("capacity_ah", sa.Double(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("rest_hours", sa.Double(), nullable=True),
        sa.Column("temperature_c", sa.Double(), nullable=True),
        sa.Column("depth_of_discharge", sa.Double(), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column("age", sa.Double(), nullable=True),
        sa.Column("bms_number", sa.Integer(), nullable=False),
        sa.Column("set_aside", sa.Text(), nullable=True),
        sa.Column("impossible_time", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], ondelete="CASCADE"),
    )
    op.create_index(
        "ix_measurements_key",
        "measurements",
        ["cell_key", "position", "measured_at", "bms_number"],
        unique=True,
        postgresql_nulls_not_distinct=True,
    )
    op.create_table(
        "states",
        sa.Column("cell_key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["cell_key"], ["cells.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("cell_key"),
    )
    # State is noise to a compressor, and is rewritten with every reading.
    op.execute("ALTER TABLE states ALTER COLUMN state SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160)")
