"""When a cell had a given age, by its readings' times."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from math import isnan

from sqlalchemy import Connection

from app.pipeline.work import Work
from app.prognostics.records import Event, EventType
from app.prognostics.timeline import AgeUnit
from app.storage import measurements as log

_SECONDS_A_DAY = 86_400


@dataclass
class Calendar:
    connection: Connection
    work: Work

    def time_of(self, event: Event) -> datetime | None:
        """A reading that is set aside has no age, and so its event has no time."""
        return None if event.retracted or event.type is EventType.SET_ASIDE else self.time_at(event.age)

    def time_at(self, age: float) -> datetime | None:
        """That of the first timed reading at or past this age."""
        work = self.work
        if isnan(work.cursor.timed_hours):
            return None
        if work.start and age <= work.start.cursor.timed_age:
            return log.time_at_age(self.connection, work.cell.key, age, self._least_position(age))
        index = bisect_left(self._timed, age, key=lambda pair: pair[0])
        return self._timed[index][1] if index < len(self._timed) else None

    @cached_property
    def _timed(self) -> list[tuple[float, datetime]]:
        return [(age, r.measured_at) for leg in self.work.legs for r, age in leg.ages.items() if r.measured_at]

    def _least_position(self, age: float) -> float:
        """A counter that was reset since gives a position under zero, which rules nothing out."""
        cursor = self.work.cursor
        if self.work.cell.cohort.age_unit is AgeUnit.DAYS:
            return (age - cursor.offset - 1) * _SECONDS_A_DAY
        return cursor.cycle - (cursor.age - age) - 1
