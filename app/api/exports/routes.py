from typing import Annotated, Any

from fastapi import Depends, Query

from app.api.auth import READ, KeyReach
from app.api.dependencies import Database, router
from app.api.exports.downloads import CsvResponse, download, download_list
from app.api.fleet import service as fleet
from app.api.fleet.schemas import ExportedRow, FleetQuery
from app.api.measurements import service as measurements
from app.api.measurements.schemas import LogRow
from app.api.planning import plan
from app.api.planning.schemas import Period, PlanQuery
from app.api.problems import documented
from app.api.threads import taking_turns
from app.api.warranty import service as warranty
from app.api.warranty.schemas import WarrantyQuery, WarrantyRow
from app.errors import Conflict
from app.fields import Id
from app.storage.transactions import read, transact

routes = router("Files")
# The turn ends once the file is written, so that a slow client holds up no other export.
_TURN = Depends(taking_turns("exports", at_once=2, wait_seconds=300).dependency, scope="function")
_CSV: dict[str, Any] = {"dependencies": [READ, _TURN], "response_class": CsvResponse, "status_code": 200}
# A column that is newer than 1.0.0 goes last, since a script may count columns.
_CELL_COLUMNS = sorted(ExportedRow.model_fields, key=lambda name: name == "flags")


class PlanExportQuery(PlanQuery):
    cohort_id: Id


class WarrantyExportQuery(WarrantyQuery):
    cohort_id: Id


@routes.get("/exports/cells", **_CSV)
def export_cells(engine: Database, reach: KeyReach, query: Annotated[FleetQuery, Query()]) -> CsvResponse:
    """The whole fleet list as it stood at one moment, with the same filters."""
    return download_list(
        engine, "cells", _CELL_COLUMNS, lambda connection, paging: fleet.export_page(connection, reach, query, paging)
    )


@routes.get("/exports/measurements", **_CSV)
def export_measurements(engine: Database, cell_id: Id) -> CsvResponse:
    """A cell's whole log. Importing it gives the same cell."""
    return download_list(
        engine,
        "measurements",
        list(LogRow.model_fields),
        lambda connection, paging: measurements.read_log(connection, cell_id, paging),
        cell_id=cell_id,
    )


@routes.get("/exports/plan", **_CSV)
def export_plan(engine: Database, query: Annotated[PlanExportQuery, Query()]) -> CsvResponse:
    """A cohort's plan, with a row for each period. `to_order` adds the cells that are due already to `spares`."""
    planned = read(engine, plan.plan, query.cohort_id, query)
    shared = planned.model_dump(include={"cohort_id", "unit", "level", "confidence", "to_replace"})
    rows = (shared | vars(period) | {"to_order": planned.to_replace + period.spares} for period in planned.periods)
    return download(
        "plan", ["cohort_id", *Period.model_fields, "to_replace", "to_order", "unit", "level", "confidence"], rows
    )


@routes.get("/exports/warranty", responses=documented(Conflict), **_CSV)
def export_warranty(engine: Database, query: Annotated[WarrantyExportQuery, Query()]) -> CsvResponse:
    """A cohort's whole warranty list."""
    listed, columns = transact(engine, warranty.whole_list, query.cohort_id, query), list(WarrantyRow.model_fields)
    return download("warranty", columns, ({name: getattr(cell, name) for name in columns} for cell in listed))
