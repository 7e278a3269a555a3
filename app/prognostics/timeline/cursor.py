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


class Cursor(NamedTuple):
    """Plain floats, NaN where unknown."""

    age: float = nan
    bms_number: float = nan
    cycle: float = nan  # as reported
    capacity_ah: float = nan
    depth_of_discharge: float = nan
    gap: float = 1.0  # in age, from the reading before
    offset: float = 0.0  # age minus cycle; in a `days` cohort, age minus days since the epoch
    ceiling: float = inf  # a reading at or past this cycle needs the whole log
    restarted: float = 0.0  # 1 if this counter has restarted unannounced
    # The latest reading that had a time.
    timed_hours: float = nan
    timed_age: float = nan
    usual_hours_per_age: float = nan  # without rests
    recent_hours: float = 0.0
    recent_ageing: float = 0.0

    @property
    def hours_per_age(self) -> float | None:
        """The pace of use, rests included."""
        if self.recent_hours <= FASTEST_PACE_HOURS * self.recent_ageing:
            return None
        return self.recent_hours / self.recent_ageing

    def after(self, reading: Reading, age: float) -> tuple["Cursor", float]:
        """The cursor at this reading, and the hours of rest that the times show before it."""
        hours, rest_hours = reading.hours, nan
        usual, recent_hours, recent_ageing = self.usual_hours_per_age, self.recent_hours, self.recent_ageing
        elapsed, ageing = hours - self.timed_hours, age - self.timed_age
        if not isnan(elapsed):
            recent_hours = PACE_MEMORY * recent_hours + max(elapsed, 0)
            recent_ageing = PACE_MEMORY * recent_ageing + ageing
            expected = usual * ageing
            if not isnan(expected):
                rest_hours = elapsed - expected if elapsed - expected > max(SHORTEST_REST_HOURS, expected / 2) else 0.0
            if elapsed > 0:
                # Steps of bounded size follow the median pace, which a long rest barely moves.
                usual = elapsed / ageing if isnan(usual) else usual * min(max(elapsed / expected, 0.5), 1.5) ** 0.3
        timed_hours, timed_age = (self.timed_hours, self.timed_age) if isnan(hours) else (hours, age)
        gap = 1.0 if isnan(self.age) else age - self.age
        cursor = Cursor(
            age, reading.bms_number, reading.number, reading.capacity_ah, reading.depth_of_discharge or nan, gap,
            self.offset, self.ceiling, self.restarted, timed_hours, timed_age, usual, recent_hours, recent_ageing,
        )  # fmt: skip
        return cursor, rest_hours
