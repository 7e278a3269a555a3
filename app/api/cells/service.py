from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from app.api.cells.schemas import CellPatch, CellSettings
from app.api.cohorts.schemas import check_threshold
from app.api.patches import patched
from app.errors import Conflict, Invalid
from app.pipeline.params import parse_params
from app.pipeline.samples import realign
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.storage import cells, cohorts
from app.storage.cells import Cell
from app.storage.cohorts import Reach, check_reach


def patch_cell(connection: Connection, cell_id: str, patch: CellPatch, reach: Reach) -> Cell:
    cell = cells.get(connection, cell_id, lock=True)
    own = {name: getattr(cell, f"own_{name}") for name in ("rated_capacity_ah", "eol_capacity_ah", "method", "params")}
    plain = {
        name: getattr(cell, name) for name in ("pack_id", "commissioned_at", "cycles_before_samples", "conditions")
    }
    return put_cell(
        connection, cell_id, patched(CellSettings, {"cohort_id": cell.cohort.id} | own | plain, patch), reach
    )


def put_cell(connection: Connection, cell_id: str, settings: CellSettings, reach: Reach) -> Cell:
    check_reach(reach, settings.cohort_id)
    cohort = cohorts.get(connection, settings.cohort_id, share=True)
    cells.create_if_new(connection, [(cell_id, cohort.id, None)])
    before = cells.get(connection, cell_id, lock=True)
    check_reach(reach, before.cohort.id)
    if before.cohort.age_unit != cohort.age_unit:
        detail = f"'{cell_id}' ages in {before.cohort.age_unit}. Move it to a cohort with that age_unit."
        raise Conflict("age_unit_fixed", detail)
    values: dict[str, Any] = dict(settings) | {"conditions": settings.conditions or {}}
    if settings.params is not None:
        # Parameters belong to one method, so they must not follow the cohort to another.
        values["method"] = settings.method or cohort.method
        parse_params(values["method"], settings.params)
    cells.change(connection, cell_id, **values)
    cell = cells.get(connection, cell_id)
    try:
        check_threshold(cell.eol_capacity_ah, cell.rated_capacity_ah)
    except ValueError as error:
        raise Invalid("invalid_value", f"{error}.") from None
    update_cells(connection, realign(connection, [cell]))
    return cell


def set_retired(connection: Connection, cell_id: str, retired: bool) -> Cell:
    cell = replace(cells.get(connection, cell_id, lock=True), retired=retired)
    cells.change(connection, cell_id, retired=retired)
    update_cells(connection, [Change(cell)])
    return cell
