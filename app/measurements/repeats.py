"""Tells a new reading from a repeat of a stored one, and from a conflict with it."""

from math import isclose

from app.errors import Conflict
from app.prognostics.timeline import AgeUnit, Reading
from app.prognostics.timeline.runs import SMALL_GAP

# No cell cycles in under a minute, so a counter cannot restart and reach cycle N again in under N minutes.
HOURS_TO_COUNT_A_CYCLE = 1 / 60


def find_same(reading: Reading, stored: list[Reading], unit: AgeUnit) -> Reading | None:
    """Of the readings at this position, the one that this is another version of."""
    if unit is AgeUnit.DAYS:
        return stored[0] if stored else None
    window_hours = max(reading.number, 1) * HOURS_TO_COUNT_A_CYCLE
    same = [
        old for old in stored if old.counter == reading.counter and not abs(old.hours - reading.hours) >= window_hours
    ]
    return min(same, key=lambda old: (not agree(old, reading), abs(old.hours - reading.hours)), default=None)


def agree(one: Reading, other: Reading) -> bool:
    return (one.capacity_ah, one.depth_of_discharge or 1) == (other.capacity_ah, other.depth_of_discharge or 1)


def merged(old: Reading, repeat: Reading) -> Reading:
    """All that two agreeing versions tell, and the earlier time, so that their order of arrival does not matter."""
    both = Reading._make(new if stored is None else stored for stored, new in zip(old, repeat, strict=True))
    return both._replace(measured_at=repeat.measured_at) if repeat.hours < old.hours else both


def corrected(old: Reading, correction: Reading) -> Reading:
    """A correction with no time keeps the stored one, which holds its place among counter resets."""
    return correction._replace(measured_at=correction.measured_at or old.measured_at)


def suits_new_counter(reading: Reading, log: list[Reading]) -> bool:
    """Whether an untimed reading that equals one from before a BMS swap could be new all the same."""
    reached = max((old.number for old in log if old.counter == reading.counter), default=0)
    latest = max(log, key=lambda old: (old.counter, old.number))
    return reading.number <= reached + SMALL_GAP and isclose(reading.capacity_ah, latest.capacity_ah, rel_tol=0.02)


def conflict(old: Reading, unit: AgeUnit) -> Conflict:
    if unit is AgeUnit.DAYS:
        return Conflict(
            "conflict", f"This time is stored with {old.capacity_ah} Ah. To correct it, add on_conflict=replace."
        )
    return Conflict(
        "conflict",
        f"Cycle {old.number:g} is stored with {old.capacity_ah} Ah. To correct it, add on_conflict=replace. If the "
        "counter was reset, send measured_at with every reading, or declare it: POST /v1/cells/{id}/swaps with "
        '{"part": "bms"}.',
    )
