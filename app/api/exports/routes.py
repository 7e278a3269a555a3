from typing import Annotated

from fastapi import Query

from app.api.auth import READ
from app.api.dependencies import Database, router
from app.api.exports.downloads import CsvResponse, download
from app.api.fleet import service as fleet
from app.api.fleet.schemas import ExportedRow, FleetQuery
from app.api.measurements import service as measurements
from app.api.measurements.schemas import LogRow
from app.fields import Id

routes = router("Files")


@routes.get("/exports/cells", dependencies=[READ], response_class=CsvResponse, status_code=200)
def export_cells(engine: Database, query: Annotated[FleetQuery, Query()]) -> CsvResponse:
    """The whole fleet list, with the same filters."""
    return download(
        engine, "cells", ExportedRow, lambda connection, paging: fleet.export_page(connection, query, paging)
    )


@routes.get("/exports/measurements", dependencies=[READ], response_class=CsvResponse, status_code=200)
def export_measurements(engine: Database, cell_id: Id) -> CsvResponse:
    """A cell's whole log. Importing it gives the same cell."""
    return download(
        engine,
        "measurements",
        LogRow,
        lambda connection, paging: measurements.read_log(connection, cell_id, paging),
        cell_id=cell_id,
    )
