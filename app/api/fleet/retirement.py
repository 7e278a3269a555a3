"""Takes several cells out of service, or returns them, in one transaction."""

from dataclasses import replace

from sqlalchemy import Connection

from app.api.fleet.schemas import Retired, Retirement
from app.errors import unknown_cell
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.storage import cells
from app.storage.cohorts import Reach, check_reach


def retire(connection: Connection, retirement: Retirement, reach: Reach) -> Retired:
    locked = cells.lock_many(connection, set(retirement.cell_ids))
    for cell_id in retirement.cell_ids:
        if cell_id not in locked:
            raise unknown_cell(cell_id)
        check_reach(reach, locked[cell_id].cohort.id)
    changed = [replace(c, retired=retirement.retired) for c in locked.values() if c.retired != retirement.retired]
    for cell in changed:
        cells.change(connection, cell.id, retired=cell.retired)
    update_cells(connection, [Change(cell) for cell in changed])
    return Retired(cell_ids=sorted(cell.id for cell in changed))
