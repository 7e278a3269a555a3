from functools import partial
from typing import Annotated

from fastapi import Query, Request

from app import limits
from app.api.auth import INGEST, READ, Ingester, KeyGrant
from app.api.dependencies import CellId, Database, Level, router
from app.api.forecasts.views import forecast_fields
from app.api.measurements import service
from app.api.measurements.outcomes import count_readings
from app.api.measurements.schemas import Batch, LogRow, OnConflictQuery, PostedForecast, ReceiptProblem
from app.api.measurements.singles import Post, SinglePosts
from app.api.paging import Page, PagingQuery
from app.api.problems import documented
from app.api.threads import store_batch
from app.errors import Conflict, Invalid
from app.fields import Time
from app.pipeline.posted import Measurement, OnConflict
from app.pipeline.receipts import Receipt
from app.storage.transactions import read, transact

routes = router("Measurements")


@routes.post("/cells/{cell_id}/measurements", responses=documented(Conflict))
async def post_measurement(
    request: Request,
    caller: Ingester,
    cell_id: CellId,
    measurement: Measurement,
    on_conflict: OnConflictQuery = OnConflict.REJECT,
    level: Level = 0.9,
) -> PostedForecast:
    """Store one reading and answer with the new forecast. Posting it again is harmless."""
    singles: SinglePosts = request.app.state.single_posts
    forecast, warnings = await singles.store(Post(caller, cell_id, measurement, on_conflict))
    return PostedForecast(**forecast_fields(cell_id, forecast, level), warnings=warnings)


@routes.post(
    "/measurements",
    dependencies=[INGEST],
    responses=documented(Invalid, schema=ReceiptProblem),
)
async def post_measurements(
    request: Request, engine: Database, grant: KeyGrant, batch: Batch, on_conflict: OnConflictQuery = OnConflict.REJECT
) -> Receipt:
    """Store readings of any cells, in any order. Good ones are always stored; if any is rejected, the status is 422."""
    rows = [(index, None, values) for index, values in enumerate(batch.measurements)]
    store = partial(transact, engine, service.post_many, rows, on_conflict, grant)
    receipt = await store_batch(request, batch.measurements, store)
    count_readings(receipt)
    service.raise_if_rejected(receipt)
    return receipt


@routes.get("/cells/{cell_id}/measurements", dependencies=[READ])
def list_measurements(engine: Database, cell_id: CellId, paging: PagingQuery) -> Page[LogRow]:
    """Every stored reading, by age. Those that were set aside come last."""
    return read(engine, service.read_log, cell_id, paging)


@routes.delete("/cells/{cell_id}/measurements", dependencies=[INGEST], status_code=204, responses=documented(Conflict))
def withdraw_measurement(
    engine: Database,
    cell_id: CellId,
    cycle: Annotated[float | None, Query(ge=0, le=limits.CYCLE)] = None,
    measured_at: Time | None = None,
    bms_number: Annotated[int | None, Query(ge=0)] = None,
) -> None:
    """Withdraw the one reading that matches. The cell is left as if it had never come."""
    transact(engine, service.withdraw, cell_id, cycle, measured_at, bms_number)
