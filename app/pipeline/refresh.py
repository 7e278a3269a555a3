"""Brings a cohort's cells in line with new settings or a new model, a few at a time so that ingest goes on."""

import numpy as np
from sqlalchemy import Connection, Engine, select

from app.pipeline.samples import realign
from app.pipeline.update import update_cells
from app.storage import cells, cohorts
from app.storage.cohorts import Cohort
from app.storage.schema import cells as cell_rows
from app.storage.schema import forecasts
from app.storage.transactions import reading, transact

# One transaction's share: at most this many cells, with this many readings in case they must be replayed.
CELLS_AT_ONCE = 200
READINGS_AT_ONCE = 20_000


def refresh_cohort(engine: Engine, cohort: Cohort) -> None:
    """Safe to run again after a crash, or on two replicas at once: cells that are current are passed over."""
    if cohort.refreshed_revision >= cohort.revision:
        return
    after = ""
    while ids := _next_stale(engine, cohort, after):
        transact(engine, refresh_cells, ids)
        after = ids[-1]
    transact(engine, cohorts.mark_refreshed, cohort)


def _next_stale(engine: Engine, cohort: Cohort, after: str) -> list[str]:
    query = (
        select(cell_rows.c.id, forecasts.c.readings)
        .join_from(cell_rows, forecasts)
        .where(cell_rows.c.cohort_id == cohort.id, cell_rows.c.id > after, forecasts.c.revision < cohort.revision)
        .order_by(cell_rows.c.id)
        .limit(CELLS_AT_ONCE)
    )
    with reading(engine) as connection:
        rows = connection.execute(query).all()
    count = int(np.count_nonzero(np.cumsum([row.readings for row in rows]) <= READINGS_AT_ONCE))
    return [row.id for row in rows[: max(count, 1)]]


def refresh_cells(connection: Connection, ids: list[str]) -> None:
    update_cells(connection, realign(connection, cells.lock_many(connection, ids).values()))
