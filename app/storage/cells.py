from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, any_, bindparam, delete, exists, func, select, update

from app.errors import unknown_cell
from app.prognostics.flags import Flag
from app.storage import cohorts, reviews, states
from app.storage.bulk import as_sql, insert_rows
from app.storage.cohorts import Cohort
from app.storage.driver import fetch
from app.storage.schema import cells, forecasts


@dataclass(slots=True)
class Cell:
    """A cell's own settings, None where it follows its cohort, and the settings that result."""

    cohort: Cohort
    key: int
    id: str
    pack_id: str | None
    own_rated_capacity_ah: float | None
    own_eol_capacity_ah: float | None
    own_method: str | None
    own_params: dict[str, Any] | None
    retired: bool
    installed_at: datetime | None
    installed_at_cycle: float
    bms_swaps: list[datetime]
    commissioned_at: datetime | None
    cycles_before_samples: float | None
    conditions: dict[str, float | str]
    flags: list[str]  # those that its own log does not show
    predecessor_id: str | None
    predecessor_until: datetime | None

    @property
    def rated_capacity_ah(self) -> float:
        return self.own_rated_capacity_ah or self.cohort.rated_capacity_ah

    @property
    def rated_energy_wh(self) -> float | None:
        """The cohort's, in proportion to the cell's own rating."""
        energy_wh = self.cohort.rated_energy_wh
        return energy_wh and energy_wh * (self.rated_capacity_ah / self.cohort.rated_capacity_ah)

    @property
    def eol_capacity_ah(self) -> float:
        if self.own_eol_capacity_ah or not self.own_rated_capacity_ah:
            return self.own_eol_capacity_ah or self.cohort.eol_capacity_ah
        return round(self.cohort.eol_capacity_ah * self.own_rated_capacity_ah / self.cohort.rated_capacity_ah, 12)

    @property
    def threshold(self) -> float:
        return self.eol_capacity_ah / self.rated_capacity_ah

    @property
    def method(self) -> str:
        return self.own_method or self.cohort.method

    @property
    def params(self) -> dict[str, Any]:
        if self.own_params is not None:
            return self.own_params
        return self.cohort.params if self.method == self.cohort.method else {}


class Latest(NamedTuple):
    """A cell's latest reading, as it was posted."""

    cell_key: int
    cycle: float | None
    measured_at: datetime | None


SELECT = select(
    *cells.c["cohort_id", "key", "id", "pack_id", "rated_capacity_ah", "eol_capacity_ah", "method", "params"],
    *cells.c["retired", "installed_at", "installed_at_cycle", "bms_swaps"],
    *cells.c["commissioned_at", "cycles_before_samples", "conditions", "flags", "predecessor_id", "predecessor_until"],
)
_BY_IDS = SELECT.where(cells.c.id == any_(bindparam("ids")))
_FIND = as_sql(SELECT) + " WHERE id = ANY($1::text[])"
# Every writer locks cells in the order of their keys, so none can wait on another in a circle.
_LOCK = f"{_FIND} ORDER BY key FOR UPDATE"
_LOCK_ONE = as_sql(SELECT) + " WHERE id = $1 FOR UPDATE"
_LOCK_FREE = as_sql(
    _BY_IDS.with_only_columns(cells.c.id, *forecasts.c["cell_key", "posted_cycle", "measured_at"])
    .join_from(cells, forecasts)
    .with_for_update(of=cells, skip_locked=True)
)
_KNOWN_IDS = as_sql(_BY_IDS.with_only_columns(cells.c.id))


def from_rows(connection: Connection, result: Iterable[Sequence[Any]]) -> list[Cell]:
    """From a refinement of SELECT. Cohorts are read second, so that they are current once any lock is had."""
    rows = list(result)
    cohort_by_id = cohorts.find_many(connection, {row[0] for row in rows}) if rows else {}
    return [Cell(cohort_by_id[row[0]], *row[1:]) for row in rows if row[0] in cohort_by_id]


def lock_many(connection: Connection, ids: Collection[str]) -> dict[str, Cell]:
    locked = _by_id(connection, _LOCK, ids)
    if missing := [cell_id for cell_id in ids if cell_id not in locked]:
        # A swap that we waited for gave the id to a new row, which only a new statement can see.
        locked |= _by_id(connection, _LOCK, missing)
    return locked


def lock_one(connection: Connection, cell_id: str) -> tuple[Cell, states.Before, float] | None:
    """The cell, what its next update needs, and the highest position in its log: two round trips for a single post."""
    rows = fetch(connection, _LOCK_ONE, [cell_id], prepare=True)
    if not rows:
        return None
    query = f"""SELECT (SELECT max(position) FROM measurements WHERE cell_key = f.cell_key),
        {states.SELECTED}, {cohorts.SELECTED}
        FROM forecasts f, cohorts WHERE f.cell_key = $1::bigint AND cohorts.id = $2"""
    for highest, *rest in fetch(connection, query, [rows[0][1], rows[0][0]], prepare=True):
        before, cohort = rest[: len(states.Before._fields)], rest[len(states.Before._fields) :]
        return (
            Cell(cohorts.from_row(cohort), *rows[0][1:]),
            states.Before._make(before),
            -1 if highest is None else highest,
        )
    return None


def lock_free(connection: Connection, ids: Collection[str]) -> dict[str, Latest]:
    """Lock only the cells that nobody else holds. It never waits, so it needs no order."""
    return {row[0]: Latest._make(row[1:]) for row in connection.exec_driver_sql(_LOCK_FREE, {"ids": list(ids)})}


def get(connection: Connection, cell_id: str, *, lock: bool = False) -> Cell:
    found = lock_many(connection, [cell_id]) if lock else _by_id(connection, _FIND, [cell_id])
    if cell_id not in found:
        raise unknown_cell(cell_id)
    return found[cell_id]


def _by_id(connection: Connection, query: str, ids: Collection[str]) -> dict[str, Cell]:
    return {cell.id: cell for cell in from_rows(connection, fetch(connection, query, [list(ids)]))}


def known_ids(connection: Connection, ids: Collection[str]) -> set[str]:
    return set(connection.exec_driver_sql(_KNOWN_IDS, {"ids": list(ids)}).scalars())


def cohorts_of(connection: Connection, ids: Collection[str]) -> set[str]:
    return set(connection.scalars(select(cells.c.cohort_id).where(cells.c.id.in_(ids))))


def any_in(connection: Connection, cohort_id: str) -> bool:
    return bool(connection.scalar(select(exists().where(cells.c.cohort_id == cohort_id))))


def first_with_threshold_from(connection: Connection, cohort_id: str, capacity_ah: float) -> str | None:
    """A cell that takes its cohort's rating, but has a threshold of its own at or above this."""
    own = cells.c.cohort_id == cohort_id, cells.c.rated_capacity_ah.is_(None), cells.c.eol_capacity_ah >= capacity_ah
    cell_id: str | None = connection.scalar(select(func.min(cells.c.id)).where(*own))
    return cell_id


def create_if_new(connection: Connection, new: Sequence[tuple[str, str, str | None]]) -> None:
    """Rows of id, cohort and pack. In order of id, for the same reason as locks are in order."""
    rows = sorted(new, key=lambda row: row[0])
    insert_rows(connection, cells, ("id", "cohort_id", "pack_id"), rows, "ON CONFLICT DO NOTHING")


def change(connection: Connection, cell_id: str, /, **values: Any) -> None:
    connection.execute(update(cells).where(cells.c.id == cell_id).values(**values))


def set_flag(connection: Connection, cell: Cell, flag: Flag, raised: bool) -> bool:
    """Raise or clear a flag of a locked cell. If that changed it, the cell must be updated for the flag to show."""
    if (flag in cell.flags) == raised:
        return False
    cell.flags = sorted({*cell.flags} ^ {flag.value})
    change(connection, cell.id, flags=cell.flags)
    return True


def remove(connection: Connection, cell_id: str) -> None:
    cohort_id = connection.scalar(delete(cells).where(cells.c.id == cell_id).returning(cells.c.cohort_id))
    if cohort_id is None:
        raise unknown_cell(cell_id)
    reviews.ask_now(connection, cohort_id)


def remove_unused(connection: Connection, ids: Collection[str]) -> None:
    """Those that this transaction created for a row, and then stored none for."""
    unused = ~exists().where(forecasts.c.cell_key == cells.c.key)
    connection.execute(delete(cells).where(cells.c.id.in_(ids), unused))


def remove_all_in(connection: Connection, cohort_id: str) -> None:
    locked = select(cells.c.key).where(cells.c.cohort_id == cohort_id).order_by(cells.c.key).with_for_update()
    connection.execute(delete(cells).where(cells.c.key.in_(locked)))
