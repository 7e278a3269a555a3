"""From raw samples to readings."""

from sqlalchemy import Connection

from app.pipeline.work import Change
from app.storage.cells import Cell


def renumber_cycles(connection: Connection, cell: Cell, cycles_before: float | None) -> Change:
    """The edit to a locked cell's log that follows from a change of its `cycles_before_samples`."""
    return Change(cell)
