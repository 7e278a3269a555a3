from collections.abc import AsyncIterator
from tempfile import TemporaryFile
from typing import Annotated, BinaryIO

from fastapi import Depends, Query, Request

from app import limits
from app.api.auth import INGEST, READ, KeyGrant
from app.api.bodies import limited_stream
from app.api.dependencies import Database, router
from app.api.fleet import service as fleet
from app.api.fleet.schemas import ExportedRow, FleetQuery
from app.api.imports import service
from app.api.imports.exports import CsvResponse, download
from app.api.imports.schemas import ImportProblem, ImportQuery, ImportReceipt
from app.api.measurements import service as measurements
from app.api.measurements.outcomes import count_readings
from app.api.measurements.schemas import LogRow
from app.api.problems import documented
from app.api.threads import taking_turns
from app.errors import Invalid
from app.fields import Id

routes = router("Files")

_FILE_BODY = {
    "required": True,
    "description": "A CSV, TSV or xlsx file, as the raw body.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}


async def _spooled_body(request: Request) -> AsyncIterator[BinaryIO]:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Invalid("multipart_body", "Send the file as the raw body, not as a form: curl --data-binary @FILE.")
    with TemporaryFile() as file:
        async for chunk in limited_stream(request, limits.FILE_BODY_BYTES, "Split the file."):
            file.write(chunk)
        yield file


_BODY = Depends(_spooled_body)


@routes.post(
    "/imports",
    # The body comes before the turn, so that a slow upload holds up no other import.
    dependencies=[INGEST, _BODY, taking_turns("imports", at_once=1, wait_seconds=600)],
    responses=documented(Invalid, schema=ImportProblem),
    openapi_extra={"requestBody": _FILE_BODY},
)
def import_file(
    engine: Database, grant: KeyGrant, file: Annotated[BinaryIO, _BODY], query: Annotated[ImportQuery, Query()]
) -> ImportReceipt:
    """Store a per-cycle table. Good rows are always stored; if any is rejected, the status is 422."""
    receipt = service.import_file(engine, file, query, grant)
    if not query.dry_run:
        count_readings(receipt)
    measurements.raise_if_rejected(receipt)
    return receipt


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
