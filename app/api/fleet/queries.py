"""Queries across cells. They read stored forecasts, and compute nothing."""

from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Row, cast, func, select

from app.api.fleet.schemas import FleetQuery, Sort
from app.api.forecasts.views import end_of
from app.storage.forecasts import COLUMNS, Status, rul_at
from app.storage.paging import Paging
from app.storage.schema import cells, forecasts

_IN_SERVICE = forecasts.c.status != Status.RETIRED
_ORDERS: dict[Sort, tuple[ColumnElement[Any], ...]] = {
    Sort.RUL: (forecasts.c.urgency, forecasts.c.cell_key),
    Sort.SOH: (func.coalesce(forecasts.c.soh, 1e9), forecasts.c.cell_key),
    Sort.CELL_ID: (cells.c.id,),
}


def _silent(hours: float) -> ColumnElement[bool]:
    living = forecasts.c.status.in_([Status.OK, Status.WARMING_UP])
    return living & (forecasts.c.last_seen_at < func.now() - timedelta(hours=hours))


def _likely_to_end(query: FleetQuery, probability: float) -> ColumnElement[bool]:
    """A cell ends within a span with at least some probability if its quantile there lies within the span."""
    rul = rul_at(forecasts.c.quantiles, probability)
    if query.by is None:
        return rul <= query.within
    deadline = end_of(query.by)
    hours_left = cast(func.extract("epoch", deadline - forecasts.c.as_of), Double) / 3600
    return func.coalesce(forecasts.c.end_of_life_at <= deadline, rul * forecasts.c.hours_per_age <= hours_left)


def page(connection: Connection, query: FleetQuery, paging: Paging) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    rows = select(*COLUMNS, cells.c.id, cells.c.pack_id).join_from(forecasts, cells)
    # The cohort is filtered in the table that is sorted, so that one index serves both.
    cohort_id = (cells if query.sort is Sort.CELL_ID else forecasts).c.cohort_id
    for column, value in (
        (cohort_id, query.cohort_id),
        (cells.c.pack_id, query.pack_id),
        (forecasts.c.status, query.status),
        (forecasts.c.replace_soon, query.replace_soon),
    ):
        if value is not None:
            rows = rows.where(column == value)
    if query.search:
        rows = rows.where(cells.c.id.collate("default").icontains(query.search, autoescape=True))
    if query.silent_for_hours is not None:
        rows = rows.where(_silent(query.silent_for_hours))
    if query.min_probability is not None:
        rows = rows.where(_likely_to_end(query, query.min_probability))
    return paging.fetch(connection, rows, *_ORDERS[query.sort])


def counts(connection: Connection, cohort_id: str, silent_for_hours: float) -> Row[*tuple[Any, ...]]:
    query = select(
        func.count().label("cells"),
        *(func.count().filter(forecasts.c.status == status).label(status) for status in Status),
        func.count().filter(forecasts.c.replace_soon).label("replace_soon"),
        func.count().filter(_silent(silent_for_hours)).label("silent"),
    )
    return connection.execute(query.where(forecasts.c.cohort_id == cohort_id)).one()


def health_counts(connection: Connection, cohort_id: str) -> list[tuple[int, int]]:
    """How many cells in service have each health, in ten-thousandths of rated, lowest first."""
    health = func.round(forecasts.c.soh * 10_000).label("health")
    query = select(health, func.count()).where(
        forecasts.c.cohort_id == cohort_id, _IN_SERVICE, forecasts.c.readings > 0
    )
    return [(int(value), count) for value, count in connection.execute(query.group_by(health).order_by(health))]
