from datetime import date
from typing import Annotated

from fastapi import Query

from app.api.auth import READ, Reader
from app.api.dependencies import CellId, Database, Level, router
from app.api.forecasts import service, views
from app.api.forecasts.schemas import CapacityBand, Distribution, Forecast, IssuedForecast, Risk
from app.api.paging import Page, PagingQuery
from app.errors import Invalid
from app.storage import forecasts
from app.storage.transactions import read

routes = router("Forecasts")


@routes.get("/cells/{cell_id}/rul")
async def get_rul(caller: Reader, cell_id: CellId, level: Level = 0.9) -> Forecast:
    """The cell's health and remaining useful life, with a credible interval."""
    forecast = await caller.read(forecasts.get, cell_id)
    return Forecast(**views.forecast_fields(cell_id, forecast, level))


@routes.get("/cells/{cell_id}/rul/distribution", dependencies=[READ])
def get_rul_distribution(engine: Database, cell_id: CellId) -> Distribution:
    """The whole forecast, as quantiles."""
    return service.distribution(read(engine, forecasts.get, cell_id))


@routes.get("/cells/{cell_id}/rul/probability", dependencies=[READ])
def get_rul_probability(
    engine: Database,
    cell_id: CellId,
    within: Annotated[float | None, Query(ge=0, le=1e9, description="A span in the cohort's age unit.")] = None,
    by: Annotated[date | None, Query(description="A day, to its end in UTC.")] = None,
) -> Risk:
    """The probability of reaching end of life within a span, or by a date."""
    views.check_one_deadline(within, by)
    if within is None and by is None:
        raise Invalid("invalid_value", "Give within (cycles, or days in a days cohort) or by (a date).")
    return Risk(probability=views.probability(read(engine, forecasts.get, cell_id), within, by))


@routes.get("/cells/{cell_id}/rul/history", dependencies=[READ])
def list_rul_history(
    engine: Database, cell_id: CellId, paging: PagingQuery, level: Level = 0.9
) -> Page[IssuedForecast]:
    """Past forecasts as they were issued: one a cycle up to age 100, then one for each 1 % of age."""
    return read(engine, service.history, cell_id, level, paging)


@routes.get("/cells/{cell_id}/band", dependencies=[READ])
def get_band(engine: Database, cell_id: CellId, level: Level = 0.9) -> CapacityBand:
    """Underlying health so far, and the projected capacity band that goes with the RUL interval."""
    return read(engine, service.capacity_band, cell_id, level)
