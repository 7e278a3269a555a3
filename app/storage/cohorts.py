from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, select, true, update
from sqlalchemy.dialects.postgresql import insert

from app.errors import Forbidden, unknown_cohort
from app.prognostics.timeline import AgeUnit
from app.storage.driver import fetch
from app.storage.paging import Paging
from app.storage.schema import cohorts


@dataclass(frozen=True)
class Cohort:
    age_unit: AgeUnit
    id: str
    description: str | None
    rated_capacity_ah: float
    eol_capacity_ah: float
    method: str
    params: dict[str, Any]
    auto_learn: bool
    lead_time_cycles: float | None
    lead_time_days: float | None
    created_at: datetime
    revision: int
    refreshed_revision: int
    model_version: int
    model_ids: dict[str, str]
    learned_finished_cells: int | None
    learned_total_age: float | None
    rated_cycle_life: float | None
    rated_calendar_life_years: float | None
    rated_energy_wh: float | None
    warranty_soh: float | None
    warranty_years: float | None
    warranty_cycles: float | None
    model_format: int
    reviews_owed: int


# The cohorts that a key may see and change. None is all of them.
Reach = frozenset[str] | None


def check_reach(reach: Reach, cohort_id: str) -> None:
    """The message names no cohort, since the key must not learn where another site's cell is."""
    if reach is not None and cohort_id not in reach:
        cure = "Use an id in those, or a key that reaches further."
        raise Forbidden("out_of_reach", f"This key reaches only the cohorts {', '.join(sorted(reach))}. {cure}")


def within(reach: Reach, cohort_id: ColumnElement[Any]) -> ColumnElement[bool]:
    return true() if reach is None else cohort_id.in_(sorted(reach))


_COLUMNS = [cohorts.c[field.name] for field in fields(Cohort)]
SELECTED = ", ".join(f"cohorts.{column.name}" for column in _COLUMNS)
_FIND = f"SELECT {SELECTED} FROM cohorts WHERE id = ANY($1::text[])"


def from_row(row: Sequence[Any]) -> Cohort:
    """From a row that begins with SELECTED."""
    return Cohort(AgeUnit(row[0]), *row[1 : len(_COLUMNS)])


def find_many(connection: Connection, ids: Collection[str]) -> dict[str, Cohort]:
    return {cohort.id: cohort for cohort in map(from_row, fetch(connection, _FIND, [list(ids)]))}


def get(connection: Connection, cohort_id: str, *, lock: bool = False, share: bool = False) -> Cohort:
    """With `lock`, this waits for transactions that are adding cells to the cohort, and holds off new ones.

    With `share`, it holds off only a change of settings or a deletion.
    """
    rows = fetch(connection, _FIND + (" FOR UPDATE" if lock else " FOR KEY SHARE" if share else ""), [[cohort_id]])
    if not rows:
        raise unknown_cohort(cohort_id)
    return from_row(rows[0])


def page(connection: Connection, reach: Reach, paging: Paging) -> tuple[list[Cohort], str | None]:
    rows, cursor = paging.fetch(connection, select(*_COLUMNS).where(within(reach, cohorts.c.id)), cohorts.c.id)
    return [from_row(row) for row in rows], cursor


def create_if_new(connection: Connection, cohort_id: str, **values: Any) -> None:
    connection.execute(insert(cohorts).values(id=cohort_id, **values).on_conflict_do_nothing())


def change(connection: Connection, cohort_id: str, **values: Any) -> None:
    connection.execute(update(cohorts).where(cohorts.c.id == cohort_id).values(**values))


def mark_refreshed(connection: Connection, cohort: Cohort) -> None:
    unchanged = (cohorts.c.id == cohort.id) & (cohorts.c.revision == cohort.revision)
    connection.execute(update(cohorts).where(unchanged).values(refreshed_revision=cohort.revision))


def remove(connection: Connection, cohort_id: str) -> None:
    connection.execute(delete(cohorts).where(cohorts.c.id == cohort_id))
