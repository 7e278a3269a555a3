"""Why a cell has its forecast: the figures behind it, and its siblings beside it."""

from statistics import median
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from app.api.forecasts import views
from app.api.forecasts.schemas import CurvePoint, Explanation, FlagInfo, SiblingCurve
from app.api.warranty.service import assess_cell
from app.prognostics import quantiles as grid
from app.prognostics.flags import Flag
from app.prognostics.outlook.curves import Curve
from app.prognostics.timeline import AgeUnit
from app.storage import cohorts, forecasts
from app.storage.cohorts import Cohort
from app.storage.curves import FAULT_FLAGS, read_curves, sample_keys
from app.storage.forecasts import COLUMNS, StoredForecast, from_row
from app.storage.schema import cells, models
from app.storage.schema import forecasts as forecast_rows

SIBLINGS = 20
CURVE_POINTS = 40
HOURS_PER_YEAR = 24 * 365.25
# Once a cell has used this share of the margin from its rating to its threshold, its own fade says the most.
OWN_FADE_LEADS_FROM = 0.6
# Of health. A loss has about twice the error of health, so this is four of its own.
CLEAR_LOSS_IN_SDS = 8
# The least stretch for a loss, where a cell has been watched that long, so that seasons even out.
LOSS_OVER_YEARS = 2

_RESTS_ON = {
    "nothing_yet": "It has too few usable readings for a forecast.",
    "end_of_life": "Its health has reached the end-of-life threshold.",
    "own_readings": "The forecast rests mainly on this cell's own readings.",
    "finished_siblings": "The forecast rests mainly on how the cells of its cohort that have reached end of life aged.",
    "living_siblings": (
        "The forecast rests on how this cell and its siblings have faded so far. "
        "None has reached end of life, so late life is judged from other fleets."
    ),
    "datasheet": "The forecast rests on the datasheet's life and on this cell's fade so far.",
    "other_fleets": (
        "The forecast rests on how cells in public test fleets went on from a start like this one. "
        "The datasheet's life, or learning from its cohort, would add to that."
    ),
}
_IN_DOUBT = "Its readings are in doubt, so its health and forecast are only estimates. Check the sensor first."


def explain(connection: Connection, cell_id: str) -> Explanation:
    forecast = forecasts.get(connection, cell_id)
    cohort = cohorts.get(connection, forecast.cohort_id)
    siblings = _siblings(connection, forecast)
    curves = read_curves(connection, [each.cell_key for each in (forecast, *siblings.values())])
    living = [sibling for sibling in siblings.values() if sibling.end_of_life_age is None]
    datasheet_life = _datasheet_life(cohort, forecast)
    rests_on = _rests_on(connection, forecast, datasheet_life is not None)
    return Explanation(
        cell_id=cell_id,
        unit=forecast.age_unit,
        rests_on=rests_on,
        rests_on_text=_IN_DOUBT if forecast.quantiles and _has_sensor_fault(forecast) else _RESTS_ON[rests_on],
        readings=forecast.readings,
        **_median_losses([forecast], curves, prefix=""),
        **_median_losses(living, curves, prefix="sibling_"),
        soh_per_10_c=forecast.temperature_slope and round(10 * forecast.temperature_slope, 4),
        datasheet_life=datasheet_life,
        forecast_life=_forecast_life(forecast),
        lead_time_applies=_lead_time_applies(cohort, forecast),
        warranty=assess_cell(connection, cohort, forecast.cell_key),
        flags=[FlagInfo.of(flag) for flag in Flag if flag in views.flags_of(forecast)],
        siblings=[
            SiblingCurve(cell_id=sibling_id, ended=sibling.end_of_life_age is not None, points=_thinned(curve))
            for sibling_id, sibling in siblings.items()
            if (curve := curves.get(sibling.cell_key))
        ],
    )


def _siblings(connection: Connection, forecast: StoredForecast) -> dict[str, StoredForecast]:
    keys = [key for key in sample_keys(connection, forecast.cohort_id, SIBLINGS + 1) if key != forecast.cell_key]
    query = select(*COLUMNS, cells.c.id).join_from(forecast_rows, cells).order_by(cells.c.id)
    return {row.id: from_row(row) for row in connection.execute(query.where(cells.c.key.in_(keys[:SIBLINGS])))}


def _thinned(curve: Curve) -> list[CurvePoint]:
    even = np.linspace(curve.ages[0], curve.ages[-1], CURVE_POINTS)
    kept = np.unique(np.searchsorted(curve.ages, even))
    return [CurvePoint(age=round(curve.ages[index], 3), soh=round(curve.health[index], 4)) for index in kept]


def _median_losses(stored: list[StoredForecast], curves: dict[int, Curve], prefix: str) -> dict[str, Any]:
    rates = [(rate, f) for f in stored if (rate := _loss_rate(f, curves.get(f.cell_key))) is not None]
    losses = {
        "loss_per_year": [rate * HOURS_PER_YEAR / f.hours_per_age for rate, f in rates if f.hours_per_age],
        "loss_per_100_cycles": [100 * rate for rate, f in rates if f.age_unit == AgeUnit.CYCLES],
    }
    return {prefix + name: round(median(values), 5) if values else None for name, values in losses.items()}


def _loss_rate(forecast: StoredForecast, curve: Curve | None) -> float | None:
    """The slope of the later half of the health curve. The tracker's own rate swings with each reading and season."""
    if curve is None or forecast.quantiles is None or _has_sensor_fault(forecast):
        return None
    watched = float(curve.ages[-1] - curve.ages[0])
    if watched <= 0:
        return None
    year = HOURS_PER_YEAR / forecast.hours_per_age if forecast.hours_per_age else None
    stretch = min(watched, max(watched / 2, LOSS_OVER_YEARS * (year or 0)))
    back = np.linspace(0, stretch, CURVE_POINTS)
    rate = float(np.polyfit(back, curve.at(curve.ages[-1] - back), 1)[0])
    # A month of noisy readings, drawn out over a year, would give an alarming figure that means nothing.
    is_long = year is not None and watched >= year / 2
    return rate if is_long or rate * watched >= CLEAR_LOSS_IN_SDS * (forecast.health_sd or 0) else None


def _has_sensor_fault(forecast: StoredForecast) -> bool:
    return any(flag in FAULT_FLAGS for flag in views.flags_of(forecast))


def _datasheet_life(cohort: Cohort, forecast: StoredForecast) -> float | None:
    """Whichever of the two ratings the cell meets first at its pace. A forecast in days takes no account of cycles."""
    ages = [cohort.rated_cycle_life] if cohort.rated_cycle_life and cohort.age_unit is AgeUnit.CYCLES else []
    if cohort.rated_calendar_life_years and forecast.hours_per_age:
        ages.append(cohort.rated_calendar_life_years * HOURS_PER_YEAR / forecast.hours_per_age)
    return round(min(ages), 2) if ages else None


def _forecast_life(forecast: StoredForecast) -> float | None:
    if forecast.end_of_life_age is not None:
        return views.shown(forecast.end_of_life_age)
    return views.shown((forecast.age or 0) + forecast.quantiles[grid.MEDIAN]) if forecast.quantiles else None


def _lead_time_applies(cohort: Cohort, forecast: StoredForecast) -> bool | None:
    if cohort.lead_time_days:
        return forecast.hours_per_age is not None
    return True if cohort.lead_time_cycles else None


def _rests_on(connection: Connection, forecast: StoredForecast, has_datasheet: bool) -> str:
    if forecast.end_of_life_age is not None:
        return "end_of_life"
    if forecast.quantiles is None or forecast.soh is None:
        return "nothing_yet"
    used = (1 - forecast.soh) / (1 - forecast.eol_capacity_ah / forecast.rated_capacity_ah)
    if forecast.method != "auto" or used >= OWN_FADE_LEADS_FROM:
        return "own_readings"
    if forecast.model_version:
        model = models.c.cohort_id == forecast.cohort_id, models.c.version == forecast.model_version
        finished = connection.scalar(select(models.c.finished_cells).where(*model).limit(1))
        return "finished_siblings" if finished else "living_siblings"
    return "datasheet" if has_datasheet else "other_fleets"
