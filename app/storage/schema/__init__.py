"""The tables. Importing this registers them all, as migrations and backups need."""

from app.storage.schema import samples, track_record, webhooks
from app.storage.schema.base import metadata
from app.storage.schema.fleet import (
    api_keys,
    cells,
    checkpoints,
    cohorts,
    events,
    forecast_history,
    forecasts,
    measurements,
    models,
    snapshots,
    states,
)

__all__ = [
    "api_keys",
    "cells",
    "checkpoints",
    "cohorts",
    "events",
    "forecast_history",
    "forecasts",
    "measurements",
    "metadata",
    "models",
    "samples",
    "snapshots",
    "states",
    "track_record",
    "webhooks",
]
