"""Reads answers off a stored forecast: any level, dates and probabilities."""

from datetime import UTC, date, datetime, time, timedelta
from math import isinf
from typing import Any

from app.api.forecasts.schemas import Basis
from app.api.forecasts.silence import is_silent
from app.errors import Invalid
from app.prognostics import quantiles as grid
from app.prognostics.flags import Flag
from app.storage.forecasts import StoredForecast

Bounds = tuple[float | None, float | None, float | None]
BOUND_NAMES = ("lower", "median", "upper")


def shown(rul: float) -> float | None:
    return None if isinf(rul) else round(rul, 2)


def bounds(quantiles: list[float] | None, level: float) -> Bounds:
    if quantiles is None:
        return None, None, None
    lower, median, upper = grid.interval(quantiles, level)
    return shown(lower), shown(median), shown(upper)


def basis_of(model_version: int | None) -> Basis:
    return Basis.COHORT if model_version else Basis.COLD_START


def date_after(forecast: StoredForecast, rul: float | None) -> date | None:
    if forecast.end_of_life_at:
        return forecast.end_of_life_at.astimezone(UTC).date()
    return None if rul is None else date_at(forecast, rul)


def date_at(forecast: StoredForecast, span: float) -> date | None:
    """The day on which the cell will have aged this much, at its pace of use."""
    if forecast.as_of is None or forecast.hours_per_age is None:
        return None
    return date_in(forecast.as_of, span * forecast.hours_per_age)


def date_in(start: datetime, hours: float | None) -> date | None:
    try:
        return None if hours is None else (start.astimezone(UTC) + timedelta(hours=hours)).date()
    except OverflowError:
        return None


def has_dates(forecast: StoredForecast) -> bool:
    return bool(forecast.as_of and forecast.hours_per_age)


def end_of(day: date) -> datetime:
    return datetime.combine(day, time.max, UTC)


def span_until(forecast: StoredForecast, moment: datetime) -> float | None:
    """How much the cell will have aged by then, at its pace of use."""
    if forecast.as_of is None or forecast.hours_per_age is None:
        return None
    return (moment - forecast.as_of) / timedelta(hours=1) / forecast.hours_per_age


def check_one_deadline(within: float | None, by: date | None) -> None:
    if within is not None and by is not None:
        raise Invalid("invalid_value", "Give either within or by, not both.")


def probability(forecast: StoredForecast, within: float | None, by: date | None) -> float | None:
    """Of reaching end of life within a span of age, or by the end of a day."""
    if by is not None and forecast.end_of_life_at:
        return float(forecast.end_of_life_at <= end_of(by))
    span = within if by is None else span_until(forecast, end_of(by))
    if span is None or forecast.quantiles is None:
        return None
    return round(grid.probability_within(forecast.quantiles, span), 4)


def flags_of(forecast: StoredForecast) -> list[str]:
    return [*forecast.flags, Flag.SILENT.value] if is_silent(forecast) else forecast.flags


def standing_fields(cell_id: str, forecast: StoredForecast) -> dict[str, Any]:
    return {
        "cell_id": cell_id,
        "cycle": forecast.cycle and round(forecast.cycle, 6),
        "age": forecast.age and round(forecast.age, 6),
        "method": forecast.method,
        "status": forecast.status,
        "basis": basis_of(forecast.model_version),
        "model_version": forecast.model_version,
        "capacity_ah": forecast.capacity_ah,
        "measured_at": forecast.measured_at,
        "soh": forecast.soh and round(forecast.soh, 4),
        "regenerating": forecast.regenerating,
        "replace_soon": forecast.replace_soon,
        "end_of_life_age": forecast.end_of_life_age and round(forecast.end_of_life_age, 6),
        "doubtful": forecast.doubtful,
        "flags": flags_of(forecast),
    }


def forecast_fields(cell_id: str, forecast: StoredForecast, level: float) -> dict[str, Any]:
    ruls = dict(zip(BOUND_NAMES, bounds(forecast.quantiles, level), strict=True))
    return standing_fields(cell_id, forecast) | {
        "rul": {"unit": forecast.age_unit, "level": level, **ruls},
        "eol_date": {name: date_after(forecast, rul) for name, rul in ruls.items()} if has_dates(forecast) else None,
    }
