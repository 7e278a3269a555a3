from app.api.auth import ADMIN, READ, KeyReach
from app.api.cells import service
from app.api.cells.schemas import CellInfo, CellPatch, CellSettings, SwapResult
from app.api.dependencies import CellId, Database, router
from app.api.problems import documented
from app.errors import Conflict
from app.pipeline import swaps
from app.pipeline.swaps import Swap
from app.storage import cells
from app.storage.transactions import read, transact

routes = router("Cells")


@routes.put("/cells/{cell_id}", dependencies=[ADMIN], responses=documented(Conflict))
def put_cell(engine: Database, reach: KeyReach, cell_id: CellId, settings: CellSettings) -> CellInfo:
    """Create a cell or replace its settings. A new method, rating or threshold replays its log."""
    return read(engine, CellInfo.of, transact(engine, service.put_cell, cell_id, settings, reach))


@routes.patch("/cells/{cell_id}", dependencies=[ADMIN], responses=documented(Conflict))
def patch_cell(engine: Database, reach: KeyReach, cell_id: CellId, patch: CellPatch) -> CellInfo:
    """Change only the settings that the body names. Null clears an optional one. `conditions` is replaced whole."""
    return read(engine, CellInfo.of, transact(engine, service.patch_cell, cell_id, patch, reach))


@routes.get("/cells/{cell_id}", dependencies=[READ])
def get_cell(engine: Database, cell_id: CellId) -> CellInfo:
    """A cell's settings, and its newest sample."""
    return read(engine, CellInfo.of, read(engine, cells.get, cell_id))


@routes.delete("/cells/{cell_id}", dependencies=[ADMIN], status_code=204)
def delete_cell(engine: Database, cell_id: CellId) -> None:
    """Delete a cell with its readings, events and forecasts. Its id is free again. To keep them, retire it."""
    transact(engine, cells.remove, cell_id)


@routes.post("/cells/{cell_id}/swaps", dependencies=[ADMIN], responses=documented(Conflict))
def swap_part(engine: Database, cell_id: CellId, swap: Swap) -> SwapResult:
    """Declare that the BMS or the cell was swapped. An old cell is retired under a new id and still teaches."""
    cell, retired_id = transact(engine, swaps.swap_part, cell_id, swap)
    return SwapResult(cell=read(engine, CellInfo.of, cell), retired_cell_id=retired_id)


@routes.put("/cells/{cell_id}/retirement", dependencies=[ADMIN])
def retire_cell(engine: Database, cell_id: CellId) -> CellInfo:
    """Take a cell out of service. It leaves plans and packs, keeps its readings, and still teaches its cohort."""
    return read(engine, CellInfo.of, transact(engine, service.set_retired, cell_id, retired=True))


@routes.delete("/cells/{cell_id}/retirement", dependencies=[ADMIN])
def reinstate_cell(engine: Database, cell_id: CellId) -> CellInfo:
    """Return a retired cell to service."""
    return read(engine, CellInfo.of, transact(engine, service.set_retired, cell_id, retired=False))
