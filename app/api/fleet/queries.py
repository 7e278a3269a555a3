"""Queries across cells. They read stored forecasts, and compute nothing."""

from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Row, cast, func, select

from app.api.fleet import attention
from app.api.fleet.schemas import FleetQuery, Sort
from app.api.forecasts.silence import LIVING
from app.api.forecasts.views import end_of
from app.storage.cohorts import Reach, within
from app.storage.forecasts import COLUMNS, rul_at
from app.storage.paging import Paging
from app.storage.schema import cells, forecasts

_ORDERS: dict[Sort, tuple[ColumnElement[Any], ...]] = {
    Sort.RUL: (forecasts.c.urgency, forecasts.c.cell_key),
    Sort.SOH: (func.coalesce(forecasts.c.soh, 1e9), forecasts.c.cell_key),
    Sort.CELL_ID: (cells.c.id,),
    Sort.ATTENTION: attention.ORDER,
}


def silent_for(hours: float) -> ColumnElement[bool]:
    return forecasts.c.status.in_(LIVING) & (forecasts.c.last_seen_at < func.now() - timedelta(hours=hours))


def _likely_to_end(query: FleetQuery, probability: float) -> ColumnElement[bool]:
    """A cell ends within a span with at least some probability if its quantile there lies within the span."""
    rul = rul_at(forecasts.c.quantiles, probability)
    if query.by is None:
        return rul <= query.within
    deadline = end_of(query.by)
    hours_left = cast(func.extract("epoch", deadline - forecasts.c.as_of), Double) / 3600
    return func.coalesce(forecasts.c.end_of_life_at <= deadline, rul * forecasts.c.hours_per_age <= hours_left)


def page(
    connection: Connection, reach: Reach, query: FleetQuery, paging: Paging
) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    rows = select(*COLUMNS, cells.c.id, cells.c.pack_id).join_from(forecasts, cells)
    # The cohort is filtered in the table that is sorted, so that one index serves both.
    cohort_id = (cells if query.sort is Sort.CELL_ID else forecasts).c.cohort_id
    rows = rows.where(within(reach, cohort_id))
    for column, value in (
        (cohort_id, query.cohort_id),
        (cells.c.pack_id, query.pack_id),
        (forecasts.c.status, query.status),
        (forecasts.c.replace_soon, query.replace_soon),
    ):
        if value is not None:
            rows = rows.where(column == value)
    if query.flagged is not None:
        rows = rows.where(attention.FLAGGED if query.flagged else ~attention.FLAGGED)
    if query.flag:
        rows = rows.where(attention.has_flag(query.flag))
    if query.search:
        rows = rows.where(cells.c.id.collate("default").icontains(query.search, autoescape=True))
    if query.silent_for_hours is not None:
        rows = rows.where(silent_for(query.silent_for_hours))
    if query.min_probability is not None:
        rows = rows.where(_likely_to_end(query, query.min_probability))
    return paging.fetch(connection, rows, *_ORDERS[query.sort])
