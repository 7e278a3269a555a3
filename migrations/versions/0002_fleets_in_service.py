"""Datasheets, warranties, conditions, flags, readings in percent or Wh, snapshots, and limited keys."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0002"
down_revision = "0001"

_NUMBERS = {
    "cohorts": (
        "rated_cycle_life",
        "rated_calendar_life_years",
        "rated_energy_wh",
        "warranty_soh",
        "warranty_years",
        "warranty_cycles",
    ),
    "cells": ("cycles_before_samples",),
    "measurements": ("uncertainty_percent", "soh_percent", "energy_wh"),
    "forecasts": ("health_sd", "temperature_slope"),
    "forecast_history": ("fade_rate", "health_sd"),
}


def upgrade() -> None:
    for table, names in _NUMBERS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.Double()))
    for table in ("cells", "forecasts"):
        op.add_column(table, sa.Column("flags", ARRAY(sa.Text()), nullable=False, server_default="{}"))
    op.add_column("api_keys", sa.Column("cohort_ids", ARRAY(sa.Text())))
    op.add_column("cells", sa.Column("commissioned_at", sa.DateTime(timezone=True)))
    op.add_column("cells", sa.Column("conditions", JSONB(), nullable=False, server_default="{}"))
    op.add_column("cells", sa.Column("predecessor_id", sa.Text(collation="C")))
    op.add_column("cells", sa.Column("predecessor_until", sa.DateTime(timezone=True)))
    op.add_column("cohorts", sa.Column("model_format", sa.Integer(), nullable=False, server_default="1"))
    op.add_column("cohorts", sa.Column("reviews_owed", sa.Integer(), nullable=False, server_default="0"))
    op.execute("UPDATE cohorts SET reviews_owed = 2")
    op.create_table(
        "snapshots",
        sa.Column("cell_key", sa.BigInteger(), sa.ForeignKey("cells.key", ondelete="CASCADE"), primary_key=True),
        sa.Column("age", sa.Double(), primary_key=True),
        sa.Column("readings", sa.Integer(), nullable=False),
        sa.Column("position", sa.Double(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True)),
        sa.Column("state", sa.LargeBinary(), nullable=False),
    )
    op.execute("ALTER TABLE snapshots ALTER COLUMN state SET STORAGE EXTERNAL")
    # A rejected first reading could leave a cell that held nothing and that no list showed.
    op.execute(
        """DELETE FROM cells c WHERE NOT EXISTS (SELECT FROM forecasts WHERE cell_key = c.key)
        AND NOT EXISTS (SELECT FROM measurements WHERE cell_key = c.key)"""
    )
    # A later migration that code of this release cannot run beside must replace it. See storage/migrate.py.
    op.execute("CREATE FUNCTION oldest_compatible_migration() RETURNS text LANGUAGE sql RETURN '0002'")
    op.add_column("events", sa.Column("occurred_at", sa.DateTime(timezone=True)))
    op.execute(
        """UPDATE events e SET occurred_at = (
            SELECT min(measured_at) FROM measurements m WHERE m.cell_key = e.cell_key AND m.age >= e.age
        ) WHERE type <> 'set_aside'"""
    )
