from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from app.api.fleet import attention
from app.storage.cohorts import Reach, within
from app.storage.forecasts import COLUMNS, Status, StoredForecast, from_row
from app.storage.paging import Paging
from app.storage.schema import cells, forecasts


def tally(connection: Connection, cohort_id: str) -> Row[*tuple[Any, ...]]:
    """The plan's counts of cells, and the time of the latest reading."""
    counted = {
        "cells": forecasts.c.status == Status.OK,
        "end_of_life": attention.ENDED,
        "warming_up": forecasts.c.status == Status.WARMING_UP,
        "planned": attention.PLANNED,
        "to_replace": attention.TO_REPLACE,
        "to_check": attention.TO_CHECK,
    }
    counts = (func.count().filter(condition).label(name) for name, condition in counted.items())
    query = select(*counts, func.max(forecasts.c.measured_at).label("latest"))
    return connection.execute(query.where(forecasts.c.cohort_id == cohort_id)).one()


def living_sample(connection: Connection, cohort_id: str, stride: int) -> list[StoredForecast]:
    """Every `stride`-th planned cell by urgency, which mirrors the cohort more closely than a random sample."""
    rank = func.row_number().over(order_by=(forecasts.c.urgency, forecasts.c.cell_key)).label("rank")
    living = forecasts.c.cohort_id == cohort_id, attention.PLANNED
    ranked = select(forecasts.c.cell_key, rank).where(*living).subquery()
    keys = connection.scalars(select(ranked.c.cell_key).where(ranked.c.rank % stride == stride // 2)).all()
    query = select(*COLUMNS).where(forecasts.c.cell_key.in_(keys), *living).order_by(forecasts.c.cell_key)
    return [from_row(row) for row in connection.execute(query)]


def pack_sizes(
    connection: Connection, reach: Reach, cohort_id: str | None, paging: Paging
) -> tuple[dict[str, int], str | None]:
    query = select(cells.c.pack_id, func.count().label("cells")).group_by(cells.c.pack_id)
    query = query.where(cells.c.pack_id.is_not(None), ~cells.c.retired, within(reach, cells.c.cohort_id))
    rows, cursor = paging.fetch(
        connection, query.where(cells.c.cohort_id == cohort_id) if cohort_id else query, cells.c.pack_id
    )
    return {row.pack_id: row.cells for row in rows}, cursor


def pack_members(connection: Connection, reach: Reach, ids: Sequence[str]) -> dict[str, dict[str, StoredForecast]]:
    """Each pack's cells in service, by id. A limited key sees only those in its cohorts."""
    query = select(*COLUMNS, cells.c.id, cells.c.pack_id).join_from(forecasts, cells).order_by(cells.c.id)
    query = query.where(cells.c.pack_id.in_(ids), ~cells.c.retired, within(reach, cells.c.cohort_id))
    members: dict[str, dict[str, StoredForecast]] = defaultdict(dict)
    for row in connection.execute(query):
        members[row.pack_id][row.id] = from_row(row)
    return members
