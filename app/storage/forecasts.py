"""Each cell's current forecast, and the history of those issued."""

from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Double, Row, cast, select

from app.errors import unknown_cell
from app.prognostics import quantiles as grid
from app.prognostics.timeline import AgeUnit
from app.storage.bulk import Statement, array_literal, as_sql, overwriting
from app.storage.driver import fetch
from app.storage.paging import Paging
from app.storage.schema import cells, forecast_history, forecasts

# History keeps the first forecast in each unit of age up to here, and from then on in each 1 % of age.
DENSE_HISTORY_AGE = 100
_BEYOND_HORIZON = 1e9


class Status(StrEnum):
    WARMING_UP = "warming_up"
    OK = "ok"
    END_OF_LIFE = "end_of_life"
    RETIRED = "retired"


class StoredForecast(NamedTuple):
    cell_key: int
    cohort_id: str
    revision: int
    status: Status
    urgency: float
    method: str
    model_version: int | None
    age_unit: AgeUnit
    rated_capacity_ah: float
    eol_capacity_ah: float
    readings: int
    age: float | None
    cycle: float | None
    posted_cycle: float | None
    bms_number: int | None
    depth_of_discharge: float | None
    capacity_ah: float | None
    measured_at: datetime | None
    as_of: datetime | None
    last_seen_at: datetime | None
    soh: float | None
    fade_rate: float | None
    regenerating: bool
    replace_soon: bool
    warned_at_age: float | None
    hours_per_age: float | None
    end_of_life_age: float | None
    end_of_life_at: datetime | None
    doubtful: bool
    issued_at: datetime
    health_sd: float | None
    temperature_slope: float | None
    flags: list[str]
    quantiles: list[float] | None


COLUMNS = forecasts.c[StoredForecast._fields]
_OF_CELL = as_sql(select(*COLUMNS).join_from(forecasts, cells)) + " WHERE cells.id = $1"
_REPLACE_CURRENT = f"""INSERT INTO forecasts ({", ".join(StoredForecast._fields)})
    SELECT * FROM issued {overwriting(StoredForecast._fields)}"""
_KEPT = "cell_key, method, age, cycle, soh, eol_capacity_ah, quantiles, issued_at, fade_rate, health_sd"
_KEEP_IN_HISTORY = f"""INSERT INTO forecast_history (age_bucket, model_version, {_KEPT})
    SELECT trunc(CASE WHEN age < {DENSE_HISTORY_AGE} THEN age
            ELSE {DENSE_HISTORY_AGE} * (1 + ln(age / {DENSE_HISTORY_AGE})) END),
        coalesce(model_version, 0), {_KEPT}
    FROM issued WHERE status = '{Status.OK}' AND age IS NOT NULL AND soh IS NOT NULL ON CONFLICT DO NOTHING"""


def from_row(row: Row[*tuple[Any, ...]]) -> StoredForecast:
    """From a row that begins with COLUMNS."""
    return StoredForecast._make(row[: len(StoredForecast._fields)])


def urgency_of(status: Status, quantiles: list[float] | None) -> float:
    """The fleet's order: at end of life, then by median RUL, beyond the horizon, warming up, retired."""
    if status is Status.RETIRED:
        return 3 * _BEYOND_HORIZON
    if quantiles is None:
        return 2 * _BEYOND_HORIZON
    return -1.0 if status is Status.END_OF_LIFE else min(quantiles[grid.MEDIAN], _BEYOND_HORIZON)


def rul_at(quantiles: ColumnElement[Any], probability: float) -> ColumnElement[Any]:
    """`quantiles.at`, in SQL."""
    index, share = grid.position(probability)
    low = cast(quantiles[index + 1], Double)
    return (1 - share) * low + share * cast(quantiles[index + 2], Double) if share else low


def get(connection: Connection, cell_id: str) -> StoredForecast:
    rows = fetch(connection, _OF_CELL, [cell_id])
    if not rows:
        raise unknown_cell(cell_id)
    return StoredForecast._make(rows[0])


def save(statement: Statement, issued: Sequence[StoredForecast]) -> None:
    rows = [(*forecast[:-2], array_literal(forecast.flags), array_literal(forecast.quantiles)) for forecast in issued]
    statement.add(statement.rows(forecasts, StoredForecast._fields, rows), "issued")
    statement.add(_REPLACE_CURRENT)
    statement.add(_KEEP_IN_HISTORY)


def history_page(
    connection: Connection, cell_key: int, paging: Paging
) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    query = select(forecast_history).where(forecast_history.c.cell_key == cell_key)
    return paging.fetch(connection, query, *forecast_history.c["age_bucket", "model_version", "method"])
