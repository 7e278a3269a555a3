"""What goes into an update of a cell, and what it gathers on the way."""

from dataclasses import dataclass, field

from app.prognostics.engine import Setup
from app.prognostics.timeline import Cause, Reading, Timeline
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
    # The state to go on from and the readings that follow it; or, to replay, no state and the whole log.
    state: memoryview | None = None
    timeline: Timeline = field(default_factory=Timeline)

    @property
    def cell(self) -> Cell:
        return self.change.cell

    @property
    def replays(self) -> bool:
        return self.state is None
