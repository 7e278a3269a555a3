from collections.abc import AsyncIterator
from tempfile import TemporaryFile
from typing import Annotated, BinaryIO

from fastapi import Depends, Query, Request

from app import limits
from app.api.auth import INGEST, KeyGrant
from app.api.bodies import limited_stream
from app.api.dependencies import Database, router
from app.api.imports import service
from app.api.imports.schemas import ImportProblem, ImportQuery, ImportReceipt
from app.api.measurements import service as measurements
from app.api.measurements.outcomes import count_readings
from app.api.problems import documented
from app.api.threads import taking_turns
from app.errors import Invalid

routes = router("Files")

_FILE_BODY = {
    "required": True,
    "description": "A CSV, TSV or xlsx file, gzipped or not, as the raw body.",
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
    request: Request,
    engine: Database,
    grant: KeyGrant,
    file: Annotated[BinaryIO, _BODY],
    query: Annotated[ImportQuery, Query()],
) -> ImportReceipt:
    """Store readings or raw samples. Good rows are always stored; if any is rejected, the status is 422."""
    receipt = service.import_file(engine, file, query, grant, request.app.state.settings.sample_retention_days)
    if not query.dry_run and receipt.layout and receipt.layout.content == "readings":
        count_readings(receipt)
    measurements.raise_if_rejected(receipt)
    return receipt
