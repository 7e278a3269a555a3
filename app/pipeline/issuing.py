"""Turns the engine's numbers into the forecast that is stored, and raises `replace_soon` from it."""

from datetime import UTC, datetime, timedelta
from math import isnan, nan
from typing import Any

from sqlalchemy import Connection

from app.fields import EPOCH
from app.pipeline.work import Work
from app.prognostics import quantiles as grid
from app.prognostics.background import Background
from app.prognostics.flags import faults_in
from app.prognostics.records import Event, EventType, Floats, Records
from app.prognostics.timeline import AgeUnit, Cursor
from app.storage import measurements as log
from app.storage.cells import Cell
from app.storage.cohorts import Cohort
from app.storage.forecasts import Status, StoredForecast, urgency_of
from app.storage.states import Before

# The lower bound of the 90 % interval.
_LOWER = grid.PROBABILITIES.index(0.05)
CLEAR_LEAD_TIMES = 3
_CENTURY_HOURS = 100 * 365 * 24


def issue(connection: Connection, group: list[Work], estimates: Records, quantiles: Floats) -> list[StoredForecast]:
    now, names = datetime.now(UTC), estimates.dtype.names or ()
    # Rounded, so that the answer to a post is exactly what a later read gives.
    rows = zip(group, estimates.tolist(), quantiles.round(2).tolist(), strict=True)
    return [
        _forecast(connection, work, dict(zip(names, estimate, strict=True)), None if isnan(ruls[0]) else ruls, now)
        for work, estimate, ruls in rows
    ]


def _forecast(
    connection: Connection, work: Work, estimate: dict[str, Any], ruls: list[float] | None, now: datetime
) -> StoredForecast:
    cell, cohort, cursor = work.cell, work.cell.cohort, work.timeline.cursor
    in_days, started = cohort.age_unit is AgeUnit.DAYS, estimate["readings"] > 0
    hours_per_age = _hours_per_age(cohort, cursor)
    measured_at, as_of = _times(cursor, hours_per_age)
    end_of_life_age = _known(estimate["end_of_life_age"])
    if cell.retired:
        status = Status.RETIRED
    elif end_of_life_age is not None:
        status = Status.END_OF_LIFE
    else:
        status = Status.OK if ruls else Status.WARMING_UP
    replace_soon, warned_at_age = False, work.before.warned_at_age
    if status is Status.OK and ruls:
        lead_time = _lead_time(cohort, hours_per_age)
        replace_soon, warned_at_age = ruls[_LOWER] <= lead_time, _warning_age(work, ruls[_LOWER], lead_time)
    return StoredForecast(
        cell_key=cell.key,
        cohort_id=cohort.id,
        revision=cohort.revision,
        status=status,
        urgency=urgency_of(status, ruls),
        method=cell.method,
        model_version=cohort.model_version if work.model_id else None,
        age_unit=cohort.age_unit,
        rated_capacity_ah=cell.rated_capacity_ah,
        eol_capacity_ah=cell.eol_capacity_ah,
        readings=estimate["readings"],
        age=_known(cursor.age),
        cycle=_known(cursor.cycle if in_days else cursor.age),
        posted_cycle=_known(cursor.cycle),
        bms_number=int(cursor.bms_number) if started else None,
        depth_of_discharge=_known(cursor.depth_of_discharge),
        capacity_ah=_known(cursor.capacity_ah),
        measured_at=measured_at,
        as_of=as_of,
        last_seen_at=measured_at or (now if work.change.added else work.before.last_seen_at),
        soh=estimate["health"] if started else None,
        fade_rate=estimate["fade_rate"] if started else None,
        regenerating=estimate["regenerating"],
        replace_soon=replace_soon,
        warned_at_age=warned_at_age,
        hours_per_age=hours_per_age,
        end_of_life_age=end_of_life_age,
        end_of_life_at=_end_of_life_time(connection, work, end_of_life_age),
        doubtful=estimate["doubtful"],
        issued_at=now,
        health_sd=estimate["health_sd"] if started else None,
        temperature_slope=_known(estimate["temperature_slope"]) if started else None,
        flags=sorted({*cell.flags, *map(str, (*work.timeline.flags, *faults_in(estimate["faults"])))}),
        quantiles=ruls,
    )


def _hours_per_age(cohort: Cohort, cursor: Cursor) -> float | None:
    return 24.0 if cohort.age_unit is AgeUnit.DAYS else cursor.hours_per_age


def background_of(cell: Cell, cursor: Cursor) -> Background:
    cohort, hours_per_age = cell.cohort, _hours_per_age(cell.cohort, cursor)
    _, as_of = _times(cursor, hours_per_age)
    return Background(
        ages_in_days=cohort.age_unit is AgeUnit.DAYS,
        rated_cycle_life=cohort.rated_cycle_life or nan,
        rated_calendar_life_days=365.25 * (cohort.rated_calendar_life_years or nan),
        hours_per_age=hours_per_age or nan,
        days_in_service=(as_of - cell.commissioned_at) / timedelta(days=1) if as_of and cell.commissioned_at else nan,
        conditions=cell.conditions,
    )


def _known(value: float) -> float | None:
    return None if isnan(value) else value


def _times(cursor: Cursor, hours_per_age: float | None) -> tuple[datetime | None, datetime | None]:
    """The latest reading's time; and the same, estimated from the pace of use if that reading had none."""
    if isnan(cursor.timed_hours):
        return None, None
    time = EPOCH + timedelta(milliseconds=round(cursor.timed_hours * 3_600_000))
    if cursor.timed_age == cursor.age:
        return time, time
    hours_since = (cursor.age - cursor.timed_age) * (hours_per_age or 0)
    return None, time + timedelta(hours=min(hours_since, _CENTURY_HOURS))


def _lead_time(cohort: Cohort, hours_per_age: float | None) -> float:
    """In the cohort's age unit. Negative when it has none."""
    from_days = cohort.lead_time_days * 24 / hours_per_age if cohort.lead_time_days and hours_per_age else -1
    return max(cohort.lead_time_cycles or -1, from_days)


def _end_of_life_time(connection: Connection, work: Work, age: float | None) -> datetime | None:
    if age is None or isnan(work.timeline.cursor.timed_hours):
        return None
    if not work.replays and age == work.before.end_of_life_age and work.before.end_of_life_at:
        return work.before.end_of_life_at
    return log.time_at_age(connection, work.cell.key, age)


def _warning_age(work: Work, lower: float, lead_time: float) -> float | None:
    """A warning stands until the cell is well clear, so that it neither flaps nor is spent on a false alarm."""
    standing = work.before.warned_at_age
    if lower <= lead_time:
        return work.timeline.cursor.age if standing is None else standing
    return None if work.change.removed or lower > CLEAR_LEAD_TIMES * lead_time else standing


def replace_soon_events(before: Before, forecast: StoredForecast) -> list[Event]:
    was, now = before.warned_at_age, forecast.warned_at_age
    if was is None:
        return [] if now is None else [Event(EventType.REPLACE_SOON, now)]
    return [Event(EventType.REPLACE_SOON, was, retracted=True)] if now is None else []
