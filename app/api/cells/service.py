from dataclasses import replace

from sqlalchemy import Connection

from app.api.cells.schemas import CellSettings
from app.api.cohorts.schemas import check_threshold
from app.errors import Conflict, Invalid
from app.pipeline.params import parse_params
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.storage import cells, cohorts
from app.storage.cells import Cell


def put_cell(connection: Connection, cell_id: str, settings: CellSettings) -> Cell:
    cohort = cohorts.get(connection, settings.cohort_id)
    cells.create_if_new(connection, [(cell_id, cohort.id, None)])
    before = cells.get(connection, cell_id, lock=True)
    if before.cohort.age_unit != cohort.age_unit:
        detail = f"'{cell_id}' ages in {before.cohort.age_unit}. Move it to a cohort with that age_unit."
        raise Conflict("age_unit_fixed", detail)
    values = settings.model_dump()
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
    update_cells(connection, [Change(cell)])
    return cell


def set_retired(connection: Connection, cell_id: str, retired: bool) -> Cell:
    cell = replace(cells.get(connection, cell_id, lock=True), retired=retired)
    cells.change(connection, cell_id, retired=retired)
    update_cells(connection, [Change(cell)])
    return cell
