from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Text, cast, delete, func, insert, select

from app.storage import cells as cell_store
from app.storage.cells import Cell
from app.storage.paging import Paging
from app.storage.schema import cells, forecasts, models

VERSIONS_KEPT = 20


class Evidence(NamedTuple):
    cells: int
    finished_cells: int
    total_age: float


def evidence(connection: Connection, cohort_id: str) -> Evidence:
    lived = func.coalesce(forecasts.c.end_of_life_age, forecasts.c.age)
    query = select(func.count(), func.count(forecasts.c.end_of_life_age), func.coalesce(func.sum(lived), 0))
    teaching = forecasts.c.cohort_id == cohort_id, forecasts.c.readings > 0, ~forecasts.c.doubtful
    return Evidence(*connection.execute(query.where(*teaching)).one())


def sample_cells(connection: Connection, cohort_id: str, most: int) -> list[Cell]:
    """Chosen by a hash of the id, so that the choice favours neither the finished nor the living."""
    query = cell_store.SELECT.where(cells.c.cohort_id == cohort_id).order_by(func.md5(cells.c.id)).limit(most)
    return cell_store.from_rows(connection, connection.execute(query))


def reading_counts(connection: Connection, cell_keys: Sequence[int]) -> dict[int, int]:
    query = select(forecasts.c.cell_key, forecasts.c.readings).where(forecasts.c.cell_key.in_(cell_keys))
    return {row.cell_key: row.readings for row in connection.execute(query)}


def overrides_in_use(connection: Connection, cohort_id: str, most: int) -> list[Cell]:
    """One cell for each of the commonest choices of method and parameters other than the cohort's."""
    examples = (
        select(func.min(cells.c.key))
        .where(cells.c.cohort_id == cohort_id, cells.c.method.is_not(None))
        .group_by(cells.c.method, cells.c.params)
        .order_by(func.count().desc(), func.min(cells.c.key))
        .limit(most)
    )
    return cell_store.from_rows(connection, connection.execute(cell_store.SELECT.where(cells.c.key.in_(examples))))


def add_models(connection: Connection, cohort_id: str, version: int, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        connection.execute(insert(models).values(cohort_id=cohort_id, version=version), rows)
    connection.execute(
        delete(models).where(models.c.cohort_id == cohort_id, models.c.version <= version - VERSIONS_KEPT)
    )


def models_page(
    connection: Connection, cohort_id: str, paging: Paging
) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    query = select(
        models.c.version.label("model_version"), *models.c["method", "cells", "finished_cells", "learned_at"]
    )
    order = models.c.version, cast(models.c.id, Text)
    return paging.fetch(connection, query.where(models.c.cohort_id == cohort_id), *order, descending=True)
