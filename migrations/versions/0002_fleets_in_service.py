"""Datasheets, warranties, conditions, flags, readings in percent or Wh, and keys limited to cohorts."""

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
    op.add_column("events", sa.Column("occurred_at", sa.DateTime(timezone=True)))
    op.execute(
        """UPDATE events e SET occurred_at = (
            SELECT min(measured_at) FROM measurements m WHERE m.cell_key = e.cell_key AND m.age >= e.age
        ) WHERE type <> 'set_aside'"""
    )
