"""Gives readings their ages: from the whole log, or from a cursor when they plainly follow on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from math import inf, isnan, nan

import numpy as np

from app.prognostics.flags import Flag
from app.prognostics.records import OBSERVATION, Event, EventType, Records
from app.prognostics.timeline import days, runs, wraps
from app.prognostics.timeline.cursor import Cursor
from app.prognostics.timeline.readings import AgeUnit, Cause, Reading

# Readings are checked against rated capacity when posted, but the rating can be changed afterwards.
LARGEST_CAPACITY = 4.0
# While unseen, a cell may have cycled this much faster than usual.
PACE_TOLERANCE = 1.25
# The most cycles that a first reading can claim: this many at full health, and 2,000 more for each 1 % lost.
# That allows 45,000 at 80 %, which is beyond the datasheets of lithium titanate cells.
MOST_CYCLES_WHEN_NEW, MOST_CYCLES_PER_LOSS = 5_000, 200_000
ASSUMED_HEALTH = 0.8
# A cell stays flagged for this many cycles after another battery last reported under its id.
TWO_BATTERIES_MEMORY = 100


@dataclass
class Timeline:
    cursor: Cursor = field(default_factory=Cursor)
    ages: dict[Reading, float] = field(default_factory=dict)  # in order of age
    set_aside: dict[Reading, Cause] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    rest_hours: list[float] = field(default_factory=list)

    @property
    def flags(self) -> list[Flag]:
        """What is wrong with the cell's counter, as of the cursor."""
        raised = {
            Flag.TWO_BATTERIES: self.cursor.age < self.cursor.other_battery_age + TWO_BATTERIES_MEMORY,
            Flag.COUNTER_TOO_HIGH: self.cursor.started_too_high,
        }
        return [flag for flag, is_raised in raised.items() if is_raised]

    def observations(self, rated_capacity_ah: float) -> Records:
        rows = []
        for (reading, age), rest_hours in zip(self.ages.items(), self.rest_hours, strict=True):
            capacity = min(reading.full_capacity_ah / rated_capacity_ah, LARGEST_CAPACITY)
            uncertainty = (reading.uncertainty_percent or 0) / 100
            rows.append((age, capacity, reading.depth, rest_hours, reading.temperature_c, reading.days, uncertainty))
        return np.array(rows, OBSERVATION)

    def placement(self, reading: Reading) -> tuple[float | None, str | None]:
        """The reading's age, or else why it is set aside."""
        age = self.ages.get(reading)
        return age, self.set_aside[reading].value if age is None else None

    def append(self, reading: Reading, unit: AgeUnit, *, mistimed: bool = False) -> None:
        trusted = reading._replace(measured_at=None) if mistimed else reading
        self.cursor, rest_hours = self.cursor.after(trusted, _position(reading, unit) + self.cursor.offset)
        self.ages[reading] = self.cursor.age
        if reading.rest_hours is not None:
            rest_hours = reading.rest_hours
        elif unit is AgeUnit.DAYS:
            rest_hours = nan  # where time is age, a gap says nothing of rest
        self.rest_hours.append(rest_hours)


def _position(reading: Reading, unit: AgeUnit) -> float:
    return reading.days if unit is AgeUnit.DAYS else reading.number


def place(
    readings: Iterable[Reading],
    unit: AgeUnit = AgeUnit.CYCLES,
    installed_at_cycle: float = 0,
    commissioned_at: datetime | None = None,
    rated_capacity_ah: float | None = None,
) -> Timeline:
    """The timeline of a whole log. `installed_at_cycle` is what the BMS had counted before the cell was put in.

    Age in days counts from `commissioned_at`, or from the first reading if that is earlier.
    """
    if unit is AgeUnit.DAYS:
        return _place_by_time(sorted(readings, key=lambda r: r.hours), commissioned_at)

    timeline = Timeline()
    for _, same_counter in groupby(sorted(readings, key=lambda r: r.bms_number), key=lambda r: r.bms_number):
        split = runs.split(list(same_counter))
        timeline.set_aside |= split.set_aside
        for run in split.runs:
            if timeline.ages:
                _restart(timeline, run[0])
            else:
                timeline.cursor = _start(run[0], installed_at_cycle, rated_capacity_ah)
            for reading in run:
                timeline.append(reading, unit, mistimed=reading in split.mistimed)
        timeline.cursor = timeline.cursor._replace(
            ceiling=split.ceiling,
            restarted=len(split.runs) > 1,
            polled=split.polled,
            other_battery_age=_other_battery_age(timeline, split),
        )
    timeline.events += [
        Event(EventType.SET_ASIDE, reading.number, detail=cause.explanation)
        for reading, cause in sorted(timeline.set_aside.items(), key=lambda item: (item[1], item[0].number))
        if cause is not Cause.RESENT
    ]
    return timeline


def _start(first: Reading, installed_at_cycle: float, rated_capacity_ah: float | None) -> Cursor:
    offset = -installed_at_cycle if first.number >= installed_at_cycle else 0.0
    health = first.full_capacity_ah / rated_capacity_ah if rated_capacity_ah else ASSUMED_HEALTH
    most_cycles = MOST_CYCLES_WHEN_NEW + MOST_CYCLES_PER_LOSS * max(1 - health, 0)
    return Cursor(offset=offset, started_too_high=first.number + offset > most_cycles)


def _other_battery_age(timeline: Timeline, split: runs.Runs) -> float:
    """The cell's age when another battery last reported under its id; NaN if none has."""
    times = [reading.hours for reading, cause in split.set_aside.items() if cause is Cause.OTHER_BATTERY]
    if not times:
        return nan
    last = max(times)
    return max((age for reading, age in timeline.ages.items() if reading.hours <= last), default=nan)


def _place_by_time(readings: list[Reading], commissioned_at: datetime | None) -> Timeline:
    timeline, misdated = Timeline(), days.count_misdated(readings)
    for reading in readings[misdated:]:
        if not timeline.ages:
            timeline.cursor = Cursor(
                offset=-min(reading.days, commissioned_at.timestamp() / 86_400 if commissioned_at else inf)
            )
        if reading.days + timeline.cursor.offset <= timeline.cursor.age:
            timeline.set_aside[reading] = Cause.RESENT
        else:
            timeline.append(reading, AgeUnit.DAYS)
    for reading in readings[:misdated]:
        timeline.set_aside[reading] = Cause.MISDATED
        age = reading.days + timeline.cursor.offset
        timeline.events.append(Event(EventType.SET_ASIDE, age, detail=Cause.MISDATED.explanation))
    return timeline


def _restart(timeline: Timeline, first: Reading) -> None:
    """Carry age on across a change of counter: by the new count if the pause explains it, or else by one step."""
    cursor = timeline.cursor
    cycles_in_pause = (first.hours - cursor.counted_hours) / cursor.usual_hours_per_age
    step = first.number if first.number <= PACE_TOLERANCE * cycles_in_pause else min(cursor.gap, first.number)
    is_whole = first.number % 1 == cursor.cycle % 1 == 0
    age = cursor.counted + (max(round(step), 1) if is_whole else max(step, min(cursor.gap, 1)))
    timeline.cursor = cursor._replace(offset=age - first.number)
    detail = f"The counter went from {cursor.cycle:g} to {first.number:g}. Age goes on from {cursor.age:g}."
    timeline.events.append(Event(EventType.COUNTER_RESET, age, detail=detail))


def extend(cursor: Cursor, readings: Iterable[Reading], unit: AgeUnit) -> Timeline | None:
    """The timeline of these readings alone, just as `place` would give it; None if that takes the whole log."""
    timeline = Timeline(cursor)
    for reading in sorted(readings, key=lambda r: (_position(r, unit), r.hours)):
        if not _follows_on(timeline.cursor, reading, unit):
            return None
        timeline.append(reading, unit)
    return timeline


def _follows_on(cursor: Cursor, reading: Reading, unit: AgeUnit) -> bool:
    counted = _position(reading, unit) + cursor.offset
    gap = counted - cursor.counted
    if unit is AgeUnit.DAYS:
        return gap > 0 and max(cursor.gap, gap) <= days.LONG_SILENCE_DAYS
    if reading.bms_number != cursor.bms_number or reading.number >= cursor.ceiling:
        return False
    if reading.number == cursor.cycle:
        return bool(cursor.polled) and cursor.timed_age == cursor.age and reading.hours > cursor.timed_hours
    if not 0 < gap <= runs.ORDINARY_GAP:
        return False
    if reading.measured_at is None:
        return not cursor.restarted and not wraps.is_possible(reading.number, gap, cursor.largest_rise)
    return isnan(cursor.timed_hours) or (
        reading.hours >= cursor.timed_hours
        and runs.time_allows(counted - cursor.counted_at_time, reading.hours - cursor.counted_hours)
    )
