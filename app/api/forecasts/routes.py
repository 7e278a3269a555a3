from datetime import date, datetime
from typing import Annotated

from fastapi import Query
from pydantic import PlainValidator, WithJsonSchema

from app.api.auth import READ, Reader
from app.api.dependencies import CellId, Database, Level, router
from app.api.forecasts import explanation, health, service, views
from app.api.forecasts.schemas import (
    CapacityBand,
    Distribution,
    Explanation,
    Forecast,
    HealthForecast,
    IssuedForecast,
    Risk,
)
from app.api.paging import Page, PagingQuery
from app.errors import Invalid
from app.fields import parse_time
from app.storage import forecasts
from app.storage.transactions import read, transact

routes = router("Forecasts")


def _parse_moment(value: str) -> datetime:
    try:
        return views.end_of(date.fromisoformat(value))
    except ValueError:
        return parse_time(value)


Moment = Annotated[datetime, PlainValidator(_parse_moment), WithJsonSchema({"type": "string", "format": "date"})]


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
    """Underlying health so far, and the forecast of health ahead, in Ah."""
    return read(engine, health.capacity_band, cell_id, level)


@routes.get("/cells/{cell_id}/health", dependencies=[READ])
def get_health(
    engine: Database,
    cell_id: CellId,
    age: Annotated[float | None, Query(ge=0, le=1e9, description="In the cohort's unit, counted from new.")] = None,
    at: Annotated[Moment | None, Query(description="A day, to its end in UTC. A time is taken too.")] = None,
    level: Level = 0.9,
) -> HealthForecast:
    """The cell's health at a future age or date, with a credible interval that agrees with its RUL."""
    return health.health_on(read(engine, forecasts.get, cell_id), age, at, level)


@routes.get("/cells/{cell_id}/explanation", dependencies=[READ])
def get_explanation(engine: Database, cell_id: CellId) -> Explanation:
    """What the cell's forecast rests on, its flags in words, and its siblings' health curves."""
    return transact(engine, explanation.explain, cell_id)
