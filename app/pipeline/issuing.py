"""Turns the engine's numbers into the forecast that is stored, and raises `replace_soon` from it."""

from datetime import UTC, datetime, timedelta
from math import isnan, nan
from typing import Any

from app.fields import EPOCH
from app.pipeline.dating import Calendar
from app.pipeline.work import Work
from app.prognostics import quantiles as grid
from app.prognostics.background import Background
from app.prognostics.flags import Flag, faults_in
from app.prognostics.records import Event, EventType, Floats, Records
from app.prognostics.timeline import AgeUnit, Cursor
from app.storage.cells import Cell
from app.storage.cohorts import Cohort
from app.storage.forecasts import Status, StoredForecast, urgency_of
from app.storage.states import Before

# The lower bound of the 90 % interval.
_LOWER = grid.PROBABILITIES.index(0.05)
CLEAR_LEAD_TIMES = 3
# As a share of the way from rated capacity to the threshold.
LEAST_FADE_TO_WARN = 0.1
_CENTURY_HOURS = 100 * 365 * 24


def issue(group: list[Work], calendars: list[Calendar], estimates: Records, quantiles: Floats) -> list[StoredForecast]:
    now, names = datetime.now(UTC), estimates.dtype.names or ()
    # Rounded, so that the answer to a post is exactly what a later read gives.
    rows = zip(group, calendars, estimates.tolist(), quantiles.round(2).tolist(), strict=True)
    return [
        _forecast(work, calendar, dict(zip(names, estimate, strict=True)), None if isnan(ruls[0]) else ruls, now)
        for work, calendar, estimate, ruls in rows
    ]


def _forecast(
    work: Work, calendar: Calendar, estimate: dict[str, Any], ruls: list[float] | None, now: datetime
) -> StoredForecast:
    cell, cohort, cursor = work.cell, work.cell.cohort, work.cursor
    in_days, started = cohort.age_unit is AgeUnit.DAYS, estimate["readings"] > 0
    trusted = estimate["trusted"] > 0
    hours_per_age = _hours_per_age(cohort, cursor)
    measured_at, as_of = _times(cursor, hours_per_age)
    end_of_life_age = _known(estimate["end_of_life_age"])
    if cell.retired:
        status = Status.RETIRED
    elif end_of_life_age is not None:
        status = Status.END_OF_LIFE
    else:
        status = Status.OK if ruls else Status.WARMING_UP
    warned_at_age = None if status is Status.WARMING_UP else work.before.warned_at_age
    if status is Status.OK and ruls:
        warned_at_age = _warning_age(work, estimate["health"], ruls[_LOWER], _lead_time(cohort, hours_per_age))
    return StoredForecast(
        cell_key=cell.key,
        cohort_id=cohort.id,
        revision=cohort.revision,
        status=status,
        urgency=urgency_of(status, ruls),
        method=work.setup.method.name,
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
        last_seen_at=_last_seen_at(work, measured_at, now),
        soh=estimate["health"] if trusted else None,
        fade_rate=estimate["fade_rate"] if trusted else None,
        regenerating=estimate["regenerating"],
        replace_soon=status is Status.OK and warned_at_age is not None,
        warned_at_age=warned_at_age,
        hours_per_age=hours_per_age,
        end_of_life_age=end_of_life_age,
        end_of_life_at=_end_of_life_time(work, calendar, end_of_life_age),
        doubtful=estimate["doubtful"],
        issued_at=now,
        health_sd=estimate["health_sd"] if trusted else None,
        temperature_slope=_known(estimate["temperature_slope"]) if trusted else None,
        flags=sorted({*cell.flags, *map(str, (*work.legs[-1].flags, *faults_in(estimate["faults"])))}),
        quantiles=ruls,
    )


def _last_seen_at(work: Work, measured_at: datetime | None, now: datetime) -> datetime | None:
    """Samples count, since a battery at rest gives no reading although its gateway works."""
    read_at = measured_at or (now if work.change.added else work.before.last_seen_at)
    sampled_at = work.before.last_sample_at
    return max(read_at, sampled_at) if read_at and sampled_at else read_at or sampled_at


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


def _end_of_life_time(work: Work, calendar: Calendar, age: float | None) -> datetime | None:
    if age is None:
        return None
    if age <= work.start_age and age == work.before.end_of_life_age and work.before.end_of_life_at:
        return work.before.end_of_life_at
    return calendar.time_at(age)


def _warning_age(work: Work, health: float, lower: float, lead_time: float) -> float | None:
    """New readings withdraw a warning only once the cell is well clear, so that it does not flap.

    A new model, new settings or a correction judge the cell afresh.
    """
    standing, before = work.before.warned_at_age, work.before
    same_terms = work.had_state and before.revision == work.cell.cohort.revision and not work.change.removed
    if standing is not None and same_terms:
        return None if lower > CLEAR_LEAD_TIMES * lead_time else standing
    if lower > lead_time or _rests_on_the_prior(work, health):
        return None
    return work.cursor.age if standing is None else standing


def _rests_on_the_prior(work: Work, health: float) -> bool:
    """The cell has hardly faded and no sibling has ended, so a near lower bound shows only how little is known."""
    cell = work.cell
    has_seen_an_end = work.model_id and cell.cohort.learned_finished_cells
    return not has_seen_an_end and 1 - health < LEAST_FADE_TO_WARN * (1 - cell.threshold)


def alert_events(before: Before, forecast: StoredForecast) -> list[Event]:
    """Those of `replace_soon`, and of the flags that this forecast is the first to carry."""
    raised = (flag for flag in Flag if flag in forecast.flags and flag not in before.flags) if forecast.flags else ()
    events = [Event(flag, forecast.age or 0.0, detail=flag.explanation) for flag in raised]
    was, now = before.warned_at_age, forecast.warned_at_age
    if was is None and now is not None:
        events.append(Event(EventType.REPLACE_SOON, now))
    elif was is not None and now is None:
        events.append(Event(EventType.REPLACE_SOON, was, retracted=True))
    return events
