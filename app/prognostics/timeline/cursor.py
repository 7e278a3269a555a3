"""Where a cell's timeline stands after its latest reading: all that the next in-order reading needs."""

from math import inf, isnan, nan
from typing import NamedTuple

from app.prognostics.timeline.readings import Reading

# Clock changes and uneven schedules make shorter pauses meaningless.
SHORTEST_REST_HOURS = 2.0
# The pace of use reflects about the last 200 readings.
PACE_MEMORY = 0.995
# Times closer than a second a cycle tell when readings were sent, not how the cell is used.
FASTEST_PACE_HOURS = 1 / 3600
# Until a cell has shown its pace, readings that share a count are spaced as if it did a cycle a day.
ASSUMED_PACE_HOURS = 24.0
# Keeps ages strictly increasing where neither count nor time can.
LEAST_AGEING = 1e-6


class Cursor(NamedTuple):
    """Plain floats, NaN where unknown."""

    age: float = nan
    bms_number: float = nan
    cycle: float = nan  # as reported
    capacity_ah: float = nan
    depth_of_discharge: float = nan
    counted: float = nan  # the age at which the count took its present value
    gap: float = 1.0  # the count's latest step
    offset: float = 0.0  # age minus cycle; in a `days` cohort, age minus days since the epoch
    ceiling: float = inf  # a reading at or past this cycle needs the whole log
    restarted: float = 0.0  # 1 if this counter has restarted unannounced
    polled: float = 0.0  # 1 if this counter is read more often than it ticks
    started_too_high: float = 0.0  # 1 if the first count is more than the cell can have done
    other_battery_age: float = nan  # when another battery last reported under this id
    largest_rise: float = 0.0  # of capacity from one reading to the next, as a share of it
    # The latest reading that had a time.
    timed_hours: float = nan
    timed_age: float = nan
    # The latest step of the count that had a time. Pace is measured between these.
    counted_hours: float = nan
    counted_at_time: float = nan
    usual_hours_per_age: float = nan  # without rests
    recent_hours: float = 0.0
    recent_ageing: float = 0.0

    @property
    def hours_per_age(self) -> float | None:
        """The pace of use, rests included."""
        if self.recent_hours <= FASTEST_PACE_HOURS * self.recent_ageing:
            return None
        return self.recent_hours / self.recent_ageing

    def after(self, reading: Reading, counted: float) -> tuple["Cursor", float]:
        """The cursor at a reading whose count makes it this old, and the hours of rest that came before it."""
        hours, age, rest_hours = reading.hours, counted, nan
        usual, recent_hours, recent_ageing = self.usual_hours_per_age, self.recent_hours, self.recent_ageing
        gap, counted_hours, counted_at_time = self.gap, self.counted_hours, self.counted_at_time
        if counted == self.counted:
            age += self._uncounted_ageing(hours)
        else:
            gap = 1.0 if isnan(self.counted) else counted - self.counted
            elapsed, ageing = hours - counted_hours, counted - counted_at_time
            if not isnan(elapsed) and ageing > 0:
                recent_hours = PACE_MEMORY * recent_hours + max(elapsed, 0)
                recent_ageing = PACE_MEMORY * recent_ageing + ageing
                rest_hours = _rest_hours(hours - self.timed_hours, usual * ageing)
                usual = _next_usual_pace(usual, elapsed / ageing)
            if not isnan(hours):
                counted_hours, counted_at_time = hours, counted
        if age <= self.age:
            age = self.age + LEAST_AGEING
        timed_hours, timed_age = (self.timed_hours, self.timed_age) if isnan(hours) else (hours, age)
        rise = reading.capacity_ah / self.capacity_ah - 1 if self.capacity_ah > 0 else 0.0
        cursor = Cursor(
            age, reading.bms_number, reading.number, reading.capacity_ah, reading.depth_of_discharge or nan, counted,
            gap, self.offset, self.ceiling, self.restarted, self.polled, self.started_too_high, self.other_battery_age,
            max(self.largest_rise, rise), timed_hours, timed_age, counted_hours, counted_at_time, usual, recent_hours,
            recent_ageing,
        )  # fmt: skip
        return cursor, rest_hours

    def _uncounted_ageing(self, hours: float) -> float:
        """Use since the count last moved. It starts at the usual pace, and slows so as not to reach the next count."""
        pace = ASSUMED_PACE_HOURS if isnan(self.usual_hours_per_age) else self.usual_hours_per_age
        expected, step = (hours - self.counted_hours) / pace, min(self.gap, 1)
        return expected * step / (expected + step) if expected > 0 else 0.0


def _rest_hours(elapsed: float, expected: float) -> float:
    if isnan(expected):
        return nan
    return elapsed - expected if elapsed - expected > max(SHORTEST_REST_HOURS, expected / 2) else 0.0


def _next_usual_pace(usual: float, latest: float) -> float:
    """Steps of bounded size follow the median pace, which a long rest barely moves."""
    if latest <= 0:
        return usual
    return latest if isnan(usual) else usual * float(min(max(latest / usual, 0.5), 1.5) ** 0.3)
