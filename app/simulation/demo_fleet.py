"""What the demo needs of a cohort. All of a cohort's readings follow from the day that it was created."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile
from typing import Protocol

from app.simulation.cells import SimulatedReading, timestamp


@dataclass(frozen=True)
class DemoCell:
    id: str
    readings: list[SimulatedReading]  # all that it will ever send, those still to come included
    retired_at: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)  # as the API takes them


class DemoCohort(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def settings(self) -> Mapping[str, object]: ...

    def cells(self, created_at: datetime) -> Iterator[DemoCell]: ...


def until(readings: Iterable[SimulatedReading], time: datetime) -> list[SimulatedReading]:
    last = timestamp(time)
    return list(takewhile(lambda reading: reading["measured_at"] <= last, readings))
