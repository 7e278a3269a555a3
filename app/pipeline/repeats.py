"""Tells a new reading from a repeat of a stored one, a correction of it, and a conflict with it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isclose
from typing import NamedTuple

from app.errors import Conflict
from app.pipeline.posted import Measurement
from app.prognostics.timeline import AgeUnit, Reading
from app.prognostics.timeline.runs import SMALL_GAP

# No cell cycles in under a minute, so a counter cannot restart and reach cycle N again in under N minutes.
HOURS_TO_COUNT_A_CYCLE = 1 / 60
_DECLARE_SWAP = 'POST /v1/cells/{id}/swaps with {"part": "bms"}'


class Verdict(NamedTuple):
    """What to store, and in place of what. The two are equal when nothing changes."""

    new: Reading
    old: Reading | None = None
    is_duplicate: bool = False


@dataclass(frozen=True)
class Repeat:
    """A reading at a position that already holds some: its `neighbours`."""

    posted: Measurement
    reading: Reading
    neighbours: list[Reading]
    unit: AgeUnit
    replacing: bool
    read_log: Callable[[], list[Reading]]  # called only in the rare cases that need it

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
        """The neighbours that no counter reset can separate from the reading."""
        if self.unit is AgeUnit.DAYS:
            return self.neighbours
        window_hours = max(self.reading.number, 1) * HOURS_TO_COUNT_A_CYCLE
        return [
            old for old in self._same_bms(self.neighbours) if not abs(old.hours - self.reading.hours) >= window_hours
        ]

    def _same_bms(self, readings: list[Reading]) -> list[Reading]:
        return [old for old in readings if old.bms_number == self.reading.bms_number]

    def _correct(self, versions: list[Reading]) -> Verdict:
        old = versions[0]
        place = "This time" if self.unit is AgeUnit.DAYS else f"Cycle {old.number:g}"
        cause, cure = f"{place} is stored with {old.capacity_ah} Ah.", "To correct it, add on_conflict=replace."
        if self.posted.measured_at and not self.reading.measured_at:
            cure = f"This reading's time is impossible. Set the clock; or, if the counter was reset, {_DECLARE_SWAP}."
        elif self.replacing and len(versions) > 1:
            cure = "It is stored more than once, so send the measured_at of the reading to correct."
        elif self.replacing:
            # The stored time holds the reading's place among counter resets.
            return Verdict(self.reading._replace(measured_at=old.measured_at or self.reading.measured_at), old)
        elif self.unit is AgeUnit.CYCLES:
            cure += f" If the counter was reset, send measured_at with every reading, or {_DECLARE_SWAP}."
        raise Conflict("conflict", f"{cause} {cure}")

    def _corrected_with_a_fresh_time(self) -> Reading | None:
        """The latest reading of this cycle, unless the count is starting again or has gone back since."""
        reading = self.reading
        earlier = [old for old in self._same_bms(self.neighbours) if old.hours < reading.hours]
        if reading.number <= 1 or not earlier or any(_agree(old, reading) for old in earlier):
            return None
        old = max(earlier, key=lambda old: old.hours)
        since = (other for other in self._same_bms(self.read_log()) if old.hours < other.hours <= reading.hours)
        return None if any(other.number < reading.number for other in since) else old

    def _judge_across_swap(self) -> Verdict:
        """With no time, it may be the new BMS's reading, or a retry or correction of an old one's."""
        reading = self.reading
        retried = next((old for old in self.neighbours if _agree(old, reading)), None)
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


def _agree(one: Reading, other: Reading) -> bool:
    return (one.capacity_ah, one.depth) == (other.capacity_ah, other.depth)


def _merged(old: Reading, repeat: Reading) -> Reading:
    """All that two agreeing versions tell, and the earlier time, so that their order of arrival does not matter."""
    both = Reading._make(new if stored is None else stored for stored, new in zip(old, repeat, strict=True))
    return both._replace(measured_at=repeat.measured_at) if repeat.hours < old.hours else both
