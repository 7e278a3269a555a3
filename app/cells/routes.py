from app.cells import service, store, swaps
from app.cells.schemas import CellInfo, CellSettings, Swap, SwapResult
from app.db.engine import read, transact
from app.errors import Conflict
from app.keys.auth import ADMIN, READ
from app.web.dependencies import CellId, Database, router
from app.web.problems import documented

routes = router("Cells")


@routes.put("/cells/{cell_id}", dependencies=[ADMIN], responses=documented(Conflict))
def put_cell(engine: Database, cell_id: CellId, settings: CellSettings) -> CellInfo:
    """Create a cell or replace its settings. A new method, rating or threshold replays its log."""
    return CellInfo.of(transact(engine, service.put_cell, cell_id, settings))


@routes.get("/cells/{cell_id}", dependencies=[READ])
def get_cell(engine: Database, cell_id: CellId) -> CellInfo:
    """A cell's settings."""
    return CellInfo.of(read(engine, store.get, cell_id))


@routes.delete("/cells/{cell_id}", dependencies=[ADMIN], status_code=204)
def delete_cell(engine: Database, cell_id: CellId) -> None:
    """Delete a cell with its readings, events and forecasts. Its id is free again. To keep them, retire it."""
    transact(engine, store.remove, cell_id)


@routes.post("/cells/{cell_id}/swaps", dependencies=[ADMIN], responses=documented(Conflict))
def swap_part(engine: Database, cell_id: CellId, swap: Swap) -> SwapResult:
    """Declare that the BMS or the cell was swapped. An old cell is retired under a new id and still teaches."""
    return transact(engine, swaps.swap_part, cell_id, swap)


@routes.put("/cells/{cell_id}/retirement", dependencies=[ADMIN])
def retire_cell(engine: Database, cell_id: CellId) -> CellInfo:
    """Take a cell out of service. It leaves plans and packs, keeps its readings, and still teaches its cohort."""
    return CellInfo.of(transact(engine, service.set_retired, cell_id, retired=True))


@routes.delete("/cells/{cell_id}/retirement", dependencies=[ADMIN])
def reinstate_cell(engine: Database, cell_id: CellId) -> CellInfo:
    """Return a retired cell to service."""
    return CellInfo.of(transact(engine, service.set_retired, cell_id, retired=False))
