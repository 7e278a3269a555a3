from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection, func, select

from app.storage.forecasts import COLUMNS, Status, StoredForecast, from_row
from app.storage.paging import Paging
from app.storage.schema import cells, forecasts


def tally(connection: Connection, cohort_id: str) -> tuple[dict[str, int], datetime | None]:
    """How many cells have each status, and the time of the latest reading."""
    query = select(forecasts.c.status, func.count(), func.max(forecasts.c.measured_at)).group_by(forecasts.c.status)
    rows = connection.execute(query.where(forecasts.c.cohort_id == cohort_id)).all()
    return {status: count for status, count, _ in rows}, max((time for *_, time in rows if time), default=None)


def living_sample(connection: Connection, cohort_id: str, stride: int) -> list[StoredForecast]:
    """Every `stride`-th living cell by urgency, which mirrors the cohort more closely than a random sample."""
    rank = func.row_number().over(order_by=(forecasts.c.urgency, forecasts.c.cell_key)).label("rank")
    living = forecasts.c.cohort_id == cohort_id, forecasts.c.status == Status.OK
    ranked = select(forecasts.c.cell_key, rank).where(*living).subquery()
    keys = connection.scalars(select(ranked.c.cell_key).where(ranked.c.rank % stride == stride // 2)).all()
    query = select(*COLUMNS).where(forecasts.c.cell_key.in_(keys), *living).order_by(forecasts.c.cell_key)
    return [from_row(row) for row in connection.execute(query)]


def pack_ids(connection: Connection, cohort_id: str | None, paging: Paging) -> tuple[list[str], str | None]:
    query = select(cells.c.pack_id).where(cells.c.pack_id.is_not(None), ~cells.c.retired).group_by(cells.c.pack_id)
    rows, cursor = paging.fetch(
        connection, query.where(cells.c.cohort_id == cohort_id) if cohort_id else query, cells.c.pack_id
    )
    return [row.pack_id for row in rows], cursor


def pack_members(connection: Connection, ids: Sequence[str]) -> dict[str, dict[str, StoredForecast]]:
    """Each pack's cells in service, by id."""
    query = select(*COLUMNS, cells.c.id, cells.c.pack_id).join_from(forecasts, cells).order_by(cells.c.id)
    members: dict[str, dict[str, StoredForecast]] = defaultdict(dict)
    for row in connection.execute(query.where(cells.c.pack_id.in_(ids), ~cells.c.retired)):
        members[row.pack_id][row.id] = from_row(row)
    return members
