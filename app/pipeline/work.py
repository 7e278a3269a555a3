"""What goes into an update of a cell, and what it gathers on the way."""

from dataclasses import dataclass, field
from math import inf

from app.pipeline.blobs import Saved
from app.prognostics.engine import Setup
from app.prognostics.timeline import Cause, Cursor, Reading, Timeline
from app.storage.cells import Cell
from app.storage.states import Before


@dataclass(slots=True)
class Change:
    """An edit to a locked cell's log. With no edit, it brings the cell in line with its settings."""

    cell: Cell
    added: list[Reading] = field(default_factory=list)
    removed: list[Reading] = field(default_factory=list)
    impossible_times: dict[Reading, str] = field(default_factory=dict)
    set_aside: dict[Reading, Cause] = field(default_factory=dict)  # filled in by the update
    before: Before | None = None  # if the caller has read it, under the cell's lock

    def remove(self, reading: Reading) -> None:
        if reading in self.added:
            self.added.remove(reading)
        else:
            self.removed.append(reading)


@dataclass(slots=True)
class Work:
    change: Change
    before: Before
    setup: Setup
    model_id: str | None
    stamp: bytes
    # The state to go on from; none to start afresh.
    start: Saved | None = None
    # The readings that follow it, cut where a snapshot is due.
    legs: list[Timeline] = field(default_factory=list)
    # Whether stored readings are among them.
    replays: bool = True
    # Whether the stored state was sound and of the same settings.
    had_state: bool = False

    @property
    def cell(self) -> Cell:
        return self.change.cell

    @property
    def cursor(self) -> Cursor:
        return self.legs[-1].cursor

    @property
    def start_age(self) -> float:
        """All that is stored up to this age stands."""
        return self.start.cursor.age if self.start and self.start.readings else -inf

    def placement(self, reading: Reading) -> tuple[float | None, str | None]:
        for leg in self.legs:
            if (age := leg.ages.get(reading)) is not None:
                return age, None
        return self.legs[0].placement(reading)
