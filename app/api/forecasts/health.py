"""Health at a future age or date, and the band that is made of it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from math import isfinite

import numpy as np
from sqlalchemy import Connection

from app.api.forecasts import views
from app.api.forecasts.schemas import BandPoint, CapacityBand, HealthForecast, HealthInterval, HealthPoint
from app.errors import Invalid
from app.prognostics import quantiles as grid
from app.prognostics.outlook.health import Outlook, health_interval
from app.storage import forecasts
from app.storage.curves import read_curves
from app.storage.forecasts import StoredForecast

BAND_POINTS = 60
# Answers give ages to six decimals, and such an age is not in the past.
_ROUNDING = 1e-6


def outlook_of(stored: Sequence[StoredForecast]) -> Outlook:
    """For forecasts that have quantiles. Those that 1.0.0 stored have no `health_sd`."""
    return Outlook.of(
        [
            (f.age, f.soh, f.health_sd or 0, f.fade_rate or 0, f.eol_capacity_ah / f.rated_capacity_ah, f.quantiles)
            for f in stored
        ]
    )


def health_on(forecast: StoredForecast, age: float | None, at: datetime | None, level: float) -> HealthForecast:
    if (age is None) == (at is None):
        raise Invalid("invalid_value", "Give either age (in cycles, or days in a days cohort) or at (a date).")
    bounds: Sequence[float | None] = [None] * 3
    day = at.astimezone(UTC).date() if at else None
    if forecast.quantiles is not None and forecast.age is not None:
        span = views.span_until(forecast, at) if at else (age or 0) - forecast.age
        if span is None:
            raise Invalid("no_timestamps", "This cell's readings have no times, so it has no dates. Give age instead.")
        if span < -_ROUNDING:
            cure = "Ask for a later one, or read past health from the cell's band."
            raise Invalid("in_the_past", f"That is before the cell's latest reading, at age {forecast.age:g}. {cure}")
        age, day = round(forecast.age + span, 6), day or views.date_at(forecast, span)
        bounds = health_interval(outlook_of([forecast]), np.array([[max(span, 0)]]), level).ravel().round(4).tolist()
    soh = HealthInterval(level=level, **dict(zip(views.BOUND_NAMES, bounds, strict=True)))
    return HealthForecast(age=age, at=day, unit=forecast.age_unit, soh=soh)


def capacity_band(connection: Connection, cell_id: str, level: float) -> CapacityBand:
    forecast = forecasts.get(connection, cell_id)
    curve = read_curves(connection, [forecast.cell_key]).get(forecast.cell_key, ((), ()))
    return CapacityBand(
        unit=forecast.age_unit,
        level=level,
        eol_capacity_ah=forecast.eol_capacity_ah,
        past=[
            HealthPoint(age=age, health_ah=soh * forecast.rated_capacity_ah) for age, soh in zip(*curve, strict=True)
        ],
        projected=_projected(forecast, level),
    )


def _projected(forecast: StoredForecast, level: float) -> list[BandPoint]:
    if forecast.quantiles is None or forecast.age is None or forecast.end_of_life_age is not None:
        return []
    ruls = grid.interval(forecast.quantiles, level)
    finite = [rul for rul in ruls if isfinite(rul)]
    reach = max(finite, default=0) if len(finite) == len(ruls) else 2 * max(forecast.age, *finite, 1)
    spans = np.unique([*np.linspace(0, reach, BAND_POINTS), *finite])
    paths = health_interval(outlook_of([forecast]), spans[None], level)[:, 0] * forecast.rated_capacity_ah
    return [
        BandPoint(age=forecast.age + span, lower_ah=lower, median_ah=median, upper_ah=upper)
        for span, lower, median, upper in zip(spans.tolist(), *paths.tolist(), strict=True)
    ]
