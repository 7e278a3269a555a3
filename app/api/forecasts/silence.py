"""The `silent` flag. Nothing happens when a cell falls silent, so the flag is worked out when a forecast is read."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement, Double, cast, func

from app.storage.forecasts import Status, StoredForecast
from app.storage.schema import forecasts

# A cell is silent once it has missed this many readings at its mean rate, so that a monthly report is not late weekly.
MISSED_READINGS = 3
SHORTEST_HOURS = 7 * 24
LONGEST_HOURS = 100 * 24  # also where the rate is unknown
LIVING = (Status.OK, Status.WARMING_UP)


def is_silent(forecast: StoredForecast) -> bool:
    if forecast.status not in LIVING or forecast.last_seen_at is None:
        return False
    allowed: float = LONGEST_HOURS
    if forecast.age is not None and forecast.hours_per_age is not None:
        mean_gap = forecast.age * forecast.hours_per_age / max(forecast.readings, 1)
        allowed = min(max(MISSED_READINGS * mean_gap, SHORTEST_HOURS), LONGEST_HOURS)
    return datetime.now(UTC) - forecast.last_seen_at > timedelta(hours=allowed)


def _in_sql() -> ColumnElement[bool]:
    mean_gap = forecasts.c.age * forecasts.c.hours_per_age / func.greatest(forecasts.c.readings, 1)
    # LEAST passes over a NULL.
    allowed = func.greatest(func.least(MISSED_READINGS * mean_gap, LONGEST_HOURS), SHORTEST_HOURS)
    hours = cast(func.extract("epoch", func.now() - forecasts.c.last_seen_at), Double) / 3600
    return forecasts.c.status.in_(LIVING) & forecasts.c.last_seen_at.is_not(None) & (hours > allowed)


SILENT = _in_sql()
