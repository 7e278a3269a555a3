"""Tells a new reading from a repeat of a stored one, a correction of it, and a conflict with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from math import isclose
from typing import NamedTuple

from app.errors import Conflict
from app.pipeline.posted import Measurement
from app.prognostics.timeline import AgeUnit, Reading
from app.prognostics.timeline.readings import SMALL_GAP

# After this many readings with a cycle each, a second one for the latest cycle can be taken for its correction.
READINGS_TO_RULE_OUT_POLLING = 10
_DECLARE_SWAP = 'POST /v1/cells/{id}/swaps with {"part": "bms"}'

Slot = tuple[datetime | None, int]


class Verdict(NamedTuple):
    """What to store, and in place of what. The two are equal when nothing changes."""

    new: Reading
    old: Reading | None = None
    is_duplicate: bool = False


def slot(reading: Reading) -> Slot:
    """What tells the readings at one position apart in the log."""
    return reading.measured_at, reading.bms_number


@dataclass(frozen=True)
class Repeat:
    """A reading at a position that already holds some: its `neighbours`.

    What is stored takes either the slot of the reading that it replaces, or its own if that is free. So no two
    readings ever share a slot. For a reading with a time, `neighbours` need hold only those with the same time or none,
    and two of the rest.
    """

    posted: Measurement
    reading: Reading
    neighbours: dict[Slot, Reading]
    unit: AgeUnit
    replacing: bool
    read_log: Callable[[], list[Reading]]  # called only in the rare cases that need it
    previous: Reading | None = None  # of this cell, in the same batch

    def judge(self) -> Verdict:
        reading = self.reading
        if versions := self._versions():
            if old := next((old for old in versions if _agree(old, reading)), None):
                new = reading._replace(measured_at=reading.measured_at or old.measured_at)
                is_correction = self.replacing and new != old
                return Verdict(new, old) if is_correction else Verdict(_merged(old, reading), old, is_duplicate=True)
            return self._correct(versions)
        if reading.measured_at is None and self.posted.bms_number is None:
            return self._judge_across_swap()
        if self.replacing and (old := self._corrected_with_a_fresh_time()):
            return self._correct([old])
        return Verdict(reading)

    def _versions(self) -> list[Reading]:
        """The neighbours that no difference of time separates from the reading."""
        if same := self.neighbours.get(slot(self.reading)):
            return [same]
        if self.unit is AgeUnit.DAYS:
            return list(self.neighbours.values())
        if self.reading.measured_at is None:
            return self._same_bms(self.neighbours.values())
        untimed = self.neighbours.get((None, self.reading.bms_number))
        return [untimed] if untimed else []

    def _same_bms(self, readings: Iterable[Reading]) -> list[Reading]:
        return [old for old in readings if old.bms_number == self.reading.bms_number]

    def _correct(self, versions: list[Reading]) -> Verdict:
        old = versions[0]
        place = "This time" if self.unit is AgeUnit.DAYS else f"Cycle {old.number:g}"
        cause = f"{place} is stored with {_in_unit_of(self.reading, old)}."
        cure = "To correct it, add on_conflict=replace."
        if self.posted.measured_at and not self.reading.measured_at:
            cure = f"This reading's time is impossible. Set the clock; or, if the counter was reset, {_DECLARE_SWAP}."
        elif self.replacing and len(versions) > 1:
            cure = "It is stored more than once, so send the measured_at of the reading to correct."
        elif self.replacing:
            # The stored time holds the reading's place among counter resets.
            return Verdict(self.reading._replace(measured_at=old.measured_at or self.reading.measured_at), old)
        elif self.unit is AgeUnit.CYCLES and old.measured_at and self.reading.measured_at:
            cure += " If it is another reading, give it a time of its own: the two have the same measured_at."
        elif self.unit is AgeUnit.CYCLES:
            cure += (
                " If it is another reading of the same cycle, or the counter was reset,"
                f" send measured_at with every reading, or {_DECLARE_SWAP}."
            )
        raise Conflict("conflict", f"{cause} {cure}")

    def _corrected_with_a_fresh_time(self) -> Reading | None:
        """The one stored reading of this cycle, unless the new one may be a further poll or follow a counter reset."""
        reading = self.reading
        if (
            len(self.neighbours) > reading.bms_number + 1
            or len(stored := self._same_bms(self.neighbours.values())) != 1
        ):
            return None
        (old,) = stored
        if reading.number <= 1 or not old.hours < reading.hours or _agree(old, reading) or old == self.previous:
            return None
        log = self._same_bms(self.read_log())
        if since := [other.number for other in log if old.hours < other.hours <= reading.hours]:
            return old if min(since) > reading.number else None
        return old if len({other.number for other in log}) == len(log) >= READINGS_TO_RULE_OUT_POLLING else None

    def _judge_across_swap(self) -> Verdict:
        """With no time, it may be the new BMS's reading, or a retry or correction of an old one's."""
        reading = self.reading
        retried = next((old for old in self.neighbours.values() if _agree(old, reading)), None)
        if retried or self.replacing:
            log = self.read_log()
            follows_on = reading.number <= max((old.number for old in self._same_bms(log)), default=0) + SMALL_GAP
            latest = max(log, key=lambda old: (old.bms_number, old.number))
            if retried and not (follows_on and isclose(reading.capacity_ah, latest.capacity_ah, rel_tol=0.02)):
                return Verdict(retried, retried, is_duplicate=True)
            if not follows_on:
                cause = f"Cycle {reading.number:g} is stored from before a BMS swap."
                raise Conflict("conflict", f"{cause} Send bms_number, to say which BMS counted this one.")
        return Verdict(reading)


def _in_unit_of(sent: Reading, old: Reading) -> str:
    """The stored value, in the unit that was sent."""
    for new, stored, unit in ((sent.soh_percent, old.soh_percent, "%"), (sent.energy_wh, old.energy_wh, "Wh")):
        if new is not None and stored is not None:
            return f"{stored:.12g} {unit}"
        if new and sent.capacity_ah:
            return f"{old.capacity_ah * new / sent.capacity_ah:.7g} {unit}"
    is_worked_out = old.soh_percent is not None or old.energy_wh is not None
    return f"{old.capacity_ah:.7g} Ah" if is_worked_out else f"{old.capacity_ah} Ah"


def _agree(one: Reading, other: Reading) -> bool:
    return (one.capacity_ah, one.depth) == (other.capacity_ah, other.depth)


def _merged(old: Reading, repeat: Reading) -> Reading:
    """All that two agreeing versions tell, so that their order of arrival does not matter."""
    return Reading._make(new if stored is None else stored for stored, new in zip(old, repeat, strict=True))
