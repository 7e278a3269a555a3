"""Counts charge from sample to sample, and cuts the samples into legs.

It does not rely on the sign of the current. Its state holds only the recent past, so a recount after a late sample
soon meets the earlier count again, and can stop there.
"""

from dataclasses import dataclass, fields
from math import nan, sqrt
from operator import attrgetter
from struct import Struct

import numpy as np

from app.prognostics.records import Records
from app.prognostics.samples.records import BLANK_REAL, BLANK_WHOLE, DAY_MS, HOUR_MS, LEG, Kind, Leg

# A step is a gap if it is over two minutes and over three lost messages long. Hourly samples are the sparsest counted.
SHORTEST_GAP_HOURS, GAP_INTERVALS, LONGEST_STEP_HOURS = 2 / 60, 4.5, 1.1
# Under C/50 a cell is at rest: above the offsets of current sensors, and below most loads.
REST_POINTS_PER_HOUR = 2.0
SHORTEST_REST_HOURS = 0.25
# A rest is cut again here, by when most BMSs have corrected SOC, and before it has drifted much.
LONG_REST_HOURS = 2.25
# More than the step of a whole-percent SOC.
JUMP_POINTS = 1.5
# More than braking puts back on a long hill.
REVERSAL_POINTS = 2.0
# Many BMSs hold SOC at 99 % until the charger is done, so the last point at either end is left out of the fit.
FIT_FROM_SOC, FIT_TO_SOC = 1.0, 99.0
# Once at 100 % or 0 %, SOC must leave by more than a flicker.
LEAVING_POINTS = 1.5
FLICKER_POINTS = 1.0
# Noise shows as SOC stepping back on its last step. For Gaussian noise, ten times the mean such step is about
# four standard deviations of a difference. It is a whole number, so that two counts become equal and not only close.
NOISE_UNIT, NOISE_MEMORY = 2**-14, 64
NOISE_POINTS = 10 * NOISE_UNIT
FIRST_NOISE_POINTS = 2.5


@dataclass(slots=True)
class Counter:
    # The latest sample, and the three intervals before it.
    time_ms: int = 0
    current_a: float = 0.0
    soc: float = 0.0
    interval_1: float = 0.0
    interval_2: float = 0.0
    interval_3: float = 0.0
    soc_step: float = 0.0
    noise: int = round(FIRST_NOISE_POINTS / NOISE_POINTS)
    steady_soc: float = 0.0  # follows SOC, but not its flicker
    rest_hours: float = 0.0
    # The open leg.
    kind: int = Kind.COUNTED
    resting: int = False
    hours: float = 0.0
    start_soc: float = 0.0
    charge_ah: float = 0.0
    charge_variance: float = 0.0
    highest_ah: float = 0.0
    lowest_ah: float = 0.0
    throughput_ah: float = 0.0
    soc_travel: float = 0.0
    temperature_weight: float = 0.0
    temperature_sum: float = 0.0
    # Its sums for least squares, each step weighted by the charge that it moved.
    weight: float = 0.0
    sum_charge: float = 0.0
    sum_soc: float = 0.0
    sum_hours: float = 0.0
    sum_charge_charge: float = 0.0
    sum_charge_soc: float = 0.0
    sum_charge_hours: float = 0.0

    def to_bytes(self) -> bytes:
        return _LAYOUT.pack(*_VALUES(self))

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Counter":
        return cls(*_LAYOUT.unpack(packed))

    def count(self, samples: Records, rated_ah: float) -> Records:
        """Go on through samples in order of time. Returns the legs that they close."""
        legs: list[Leg] = []
        for time_ms, current_a, soc, _, temperature in samples.tolist():
            if current_a == BLANK_REAL or soc == BLANK_WHOLE:
                continue
            if self.time_ms:
                self._step(time_ms, current_a, soc / 100, temperature, 100 / rated_ah, legs)
            else:
                self.time_ms, self.current_a = time_ms, current_a
                self.soc = self.start_soc = self.steady_soc = soc / 100
                self.kind = _kind_at(self.soc, self.kind, 0.0)
        return np.array(legs, LEG)

    def _step(
        self, time_ms: int, current_a: float, soc: float, temperature: int, points_per_ah: float, legs: list[Leg]
    ) -> None:
        hours = (time_ms - self.time_ms) / HOUR_MS
        charge_ah = (self.current_a + current_a) / 2 * hours
        moved, counted = abs(soc - self.soc), abs(charge_ah) * points_per_ah
        was_quiet = abs(self.current_a) * points_per_ah < REST_POINTS_PER_HOUR
        quiet = was_quiet and abs(current_a) * points_per_ah < REST_POINTS_PER_HOUR
        kind = self.kind
        if hours > SHORTEST_GAP_HOURS or moved > JUMP_POINTS or counted > JUMP_POINTS:
            most = max(abs(self.current_a), abs(current_a)) * hours * points_per_ah
            kind = self._kind_of_step(hours, moved, counted, most, quiet)
        if kind != self.kind or (self.resting and not quiet):
            self._close(legs)
            # A BMS may show its correction only as the load comes on.
            self.resting = quiet or (kind == Kind.JUMP and was_quiet)

        # At either end of the scale, a small current is a float charge, an offset or a stale value.
        if kind != Kind.GAP and not (quiet and kind >= Kind.FULL):
            self._add(hours, charge_ah, current_a, soc, temperature)
        elif kind == Kind.GAP and quiet:
            self.charge_ah = charge_ah  # a guess, to tell drift from a correction
        self.hours += hours
        # Cycles come from SOC where the current is unknown, or too small to tell from an offset.
        travel = self._follow_soc(soc, kind)
        if kind == Kind.GAP or (quiet and kind != Kind.JUMP):
            self.soc_travel += travel
        elif not quiet and not (kind == Kind.FULL and not moved):
            self.throughput_ah += abs(charge_ah)

        is_old = self.hours >= 24 and time_ms // DAY_MS != self.time_ms // DAY_MS
        is_long_rest = quiet and self.rest_hours < LONG_REST_HOURS <= self.rest_hours + hours
        self.rest_hours = min(self.rest_hours + hours, LONG_REST_HOURS) if quiet else 0.0
        self.interval_1, self.interval_2, self.interval_3 = hours, self.interval_1, self.interval_2
        self.time_ms, self.current_a, self.soc = time_ms, current_a, soc

        following = _kind_at(soc, self.kind, self.noise * NOISE_POINTS)
        turned = kind == Kind.COUNTED and self._has_turned(REVERSAL_POINTS / points_per_ah)
        rests = self.rest_hours >= SHORTEST_REST_HOURS
        if following != kind or turned or is_old or is_long_rest or rests != self.resting:
            self.kind = kind
            self._close(legs, turned)
            self.kind, self.resting = following, rests

    def _kind_of_step(self, hours: float, moved: float, counted: float, most: float, quiet: bool) -> int:
        """SOC `moved` by so many points. The current explains `counted`, or at `most` this if it changed at once."""
        usual_hours = sorted((self.interval_1, self.interval_2, self.interval_3))[1]
        longest_hours = max(SHORTEST_GAP_HOURS, GAP_INTERVALS * usual_hours, 2 * SHORTEST_REST_HOURS if quiet else 0)
        if hours > min(longest_hours, LONGEST_STEP_HOURS):
            return Kind.GAP
        if moved > JUMP_POINTS + 2 * most + self.noise * NOISE_POINTS:
            return Kind.JUMP
        is_spike = hours <= SHORTEST_GAP_HOURS and counted > JUMP_POINTS + 3 * moved and self.kind == Kind.COUNTED
        return Kind.GAP if is_spike else self.kind

    def _follow_soc(self, soc: float, kind: int) -> float:
        """Take note of its noise. Returns how far it has moved beyond that."""
        step, stepped_back = soc - self.soc, 0.0
        if step * self.soc_step < 0:
            stepped_back = min(abs(step), abs(self.soc_step), JUMP_POINTS)
        self.noise += (int(stepped_back / NOISE_UNIT) - self.noise) // NOISE_MEMORY
        self.soc_step = 0.0 if kind == Kind.GAP else step
        travel = abs(soc - self.steady_soc) - (FLICKER_POINTS + self.noise * NOISE_POINTS) / 2
        if travel <= 0:
            return 0.0
        self.steady_soc += travel if soc > self.steady_soc else -travel
        return travel

    def _add(self, hours: float, charge_ah: float, current_a: float, soc: float, temperature: int) -> None:
        weight = abs(charge_ah)
        if FIT_FROM_SOC < soc < FIT_TO_SOC and FIT_FROM_SOC < self.soc < FIT_TO_SOC:
            # The moments of a straight line from the last sample to this: its middle, and a twelfth for its length.
            middle_ah, middle_hours = self.charge_ah + charge_ah / 2, self.hours + hours / 2
            middle_soc = (soc + self.soc) / 2 - self.start_soc
            self.weight += weight
            self.sum_charge += weight * middle_ah
            self.sum_soc += weight * middle_soc
            self.sum_hours += weight * middle_hours
            self.sum_charge_charge += weight * (middle_ah * middle_ah + charge_ah * charge_ah / 12)
            self.sum_charge_soc += weight * (middle_ah * middle_soc + charge_ah * (soc - self.soc) / 12)
            self.sum_charge_hours += weight * (middle_ah * middle_hours + charge_ah * hours / 12)
        if temperature != BLANK_WHOLE:
            self.temperature_weight += weight
            self.temperature_sum += weight * temperature / 10
        # Between a twelfth, for one change at an unknown moment, and a half, for a current that is all noise.
        self.charge_variance += ((current_a - self.current_a) * hours) ** 2 / 4
        self.charge_ah += charge_ah
        if self.charge_ah > self.highest_ah:
            self.highest_ah = self.charge_ah
        elif self.charge_ah < self.lowest_ah:
            self.lowest_ah = self.charge_ah

    def _has_turned(self, reversal_ah: float) -> bool:
        fell_back = self.highest_ah >= reversal_ah and self.highest_ah - self.charge_ah >= reversal_ah
        return fell_back or (-self.lowest_ah >= reversal_ah and self.charge_ah - self.lowest_ah >= reversal_ah)

    def _close(self, legs: list[Leg], turned: bool = False) -> None:
        if self.hours:
            temperature_c = self.temperature_sum / self.temperature_weight if self.temperature_weight else nan
            leg = Leg(
                self.time_ms, self.kind, bool(self.resting), turned, self.rest_hours >= SHORTEST_REST_HOURS, self.hours,
                self.start_soc, self.soc, self.noise * NOISE_POINTS,
                self.charge_ah, self.charge_variance, self.highest_ah, self.lowest_ah, *self._fit(),
                self.throughput_ah, self.soc_travel, temperature_c,
            )  # fmt: skip
            legs.append(leg)
        for name in _OF_THE_LEG:
            setattr(self, name, 0.0)
        self.start_soc = self.soc

    def _fit(self) -> tuple[float, float, float]:
        """SOC is regressed on charge. The other way round, the noise and rounding of SOC would bias the slope."""
        if not self.weight:
            return 0.0, 0.0, 0.0
        mean_ah = self.sum_charge / self.weight
        squares = self.sum_charge_charge - mean_ah * self.sum_charge
        if squares <= 0:
            return 0.0, 0.0, 0.0
        range_ah = sqrt(12 * squares / self.weight)
        soc_slope = (self.sum_charge_soc - mean_ah * self.sum_soc) / squares
        hours_slope = (self.sum_charge_hours - mean_ah * self.sum_hours) / squares
        return range_ah, soc_slope * range_ah, hours_slope * range_ah


def _kind_at(soc: float, before: int, noise: float) -> int:
    if soc >= (100 - LEAVING_POINTS - noise if before == Kind.FULL else 100):
        return Kind.FULL
    return Kind.EMPTY if soc <= (LEAVING_POINTS + noise if before == Kind.EMPTY else 0) else Kind.COUNTED


_NAMES = [field.name for field in fields(Counter)]
_OF_THE_LEG = _NAMES[_NAMES.index("hours") :]
_VALUES = attrgetter(*_NAMES)
_LAYOUT = Struct("<" + "".join("q" if field.type is int else "d" for field in fields(Counter)))
