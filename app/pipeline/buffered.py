"""A swap declared without its time happened after the last stored reading, and before it was declared.

A gateway may still hold readings of the old cell from in between. They are told by their count and their capacity.
"""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection

from app.prognostics.timeline import AgeUnit, Reading
from app.storage import cells, forecasts
from app.storage.cells import Cell
from app.storage.forecasts import StoredForecast

# Under this health the old cell's readings stand clear of a new one's, even with 2 % of noise.
CLEARLY_WORN = 0.92


def find_predecessor(
    connection: Connection, cell: Cell, posted: Sequence[Reading]
) -> tuple[Cell, set[datetime]] | None:
    """The old cell, locked, and the times of those readings that are its own. The new cell's first ends the doubt."""
    if not (cell.predecessor_id and cell.installed_at and cell.predecessor_until):
        return None
    unsure = {
        p.measured_at: p
        for p in posted
        if p.measured_at and cell.installed_at <= p.measured_at < cell.predecessor_until
    }
    old = cells.lock_many(connection, [cell.predecessor_id]).get(cell.predecessor_id) if unsure else None
    if old is None or old.cohort.id != cell.cohort.id:
        return None
    last, times = forecasts.get(connection, old.id), set()
    for time in sorted(unsure):
        if not _is_of_old_cell(unsure[time], time, cell, last):
            cells.change(connection, cell.id, predecessor_until=time)
            break
        times.add(time)
    return old, times


def _is_of_old_cell(posted: Reading, time: datetime, cell: Cell, last: StoredForecast) -> bool:
    if last.measured_at and time <= last.measured_at:
        return True
    health = posted.full_capacity_ah / cell.rated_capacity_ah
    was_worn = last.soh is not None and last.soh <= CLEARLY_WORN
    looks_new = was_worn and health > (1 + (last.soh or 0)) / 2
    if cell.cohort.age_unit is AgeUnit.DAYS or cell.installed_at_cycle:
        return was_worn and not looks_new  # no count starts again
    counts_on = posted.cycle is not None and last.posted_cycle is not None and posted.cycle >= last.posted_cycle
    return counts_on and not looks_new
