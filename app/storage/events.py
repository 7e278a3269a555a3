"""Events, and the feed's order.

A reader that has seen a position must never be shown an earlier one for the first time. So writers take their
positions under one lock, held until they commit: positions then become visible in order.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Select, select

from app.prognostics.records import Event, EventType
from app.storage.bulk import Statement, array_literal, with_rows
from app.storage.schema import cells, cohorts, events
from app.storage.transactions import Lock

_KEY = ("cell_key", "type", "age")
_TO_END_OF_FEED = "position = nextval('feed_positions'), updated_at = now()"
# Those that a replay gives again. The rest come from forecasts as they were issued, which it does not repeat.
_FROM_THE_LOG = array_literal([kind for kind in EventType if kind is not EventType.REPLACE_SOON])


class EventWrites:
    """One transaction's events, saved together at its end so that the feed's lock is held only briefly."""

    def __init__(self) -> None:
        self._standing: dict[tuple[int, str, float], tuple[float | None, str | None, datetime | None]] = {}
        self._retracted: set[tuple[int, str, float]] = set()
        self._rewritten: list[tuple[int, float]] = []
        self._cleared: list[tuple[int, str]] = []

    def add(self, cell_key: int, rated_capacity_ah: float, event: Event, occurred_at: datetime | None) -> None:
        key = cell_key, event.type.value, event.age
        if event.retracted:
            self._standing.pop(key, None)
            self._retracted.add(key)
        else:
            size_ah = None if event.size is None else event.size * rated_capacity_ah
            self._standing[key] = size_ah, event.detail, occurred_at
            self._retracted.discard(key)

    def rewrite(self, cell_key: int, after_age: float) -> None:
        """The cell was replayed from this age, so its later events are retracted unless they are added again."""
        self._rewritten.append((cell_key, after_age))

    def clear(self, cell_key: int, flag: str) -> None:
        self._cleared.append((cell_key, flag))

    def save(self, connection: Connection, statement: Statement) -> None:
        self._retracted |= set(self._superseded(connection)) - self._standing.keys()
        if not self._standing and not self._retracted:
            return
        # Each write joins this row, so that none takes a position before the lock is had.
        statement.add(f"SELECT pg_advisory_xact_lock({Lock.EVENT_FEED.value}, hashtext(''))", "feed_lock")
        if self._retracted:
            statement.add(
                f"""UPDATE events e SET retracted = true, {_TO_END_OF_FEED}
                FROM feed_lock, {statement.rows(events, _KEY, sorted(self._retracted))} given
                WHERE (e.cell_key, e.type, e.age) = (given.cell_key, given.type, given.age) AND NOT e.retracted"""
            )
        if self._standing:
            columns = (*_KEY, "size_ah", "detail", "occurred_at")
            rows = [(*key, *values) for key, values in self._standing.items()]
            statement.add(
                f"""INSERT INTO events ({", ".join(columns)})
                SELECT given.* FROM feed_lock, {statement.rows(events, columns, rows)} given
                ORDER BY age, cell_key, type
                ON CONFLICT (cell_key, type, age) DO UPDATE SET size_ah = excluded.size_ah, detail = excluded.detail,
                    occurred_at = excluded.occurred_at, retracted = false, {_TO_END_OF_FEED}
                WHERE (events.size_ah, events.detail, events.retracted, events.occurred_at IS NULL)
                    IS DISTINCT FROM (excluded.size_ah, excluded.detail, false, excluded.occurred_at IS NULL)"""
            )

    def _superseded(self, connection: Connection) -> Iterator[tuple[Any, ...]]:
        standing = "SELECT e.cell_key, e.type, e.age FROM given JOIN events e USING (cell_key) WHERE NOT e.retracted"
        if self._rewritten:
            # The age of `set_aside` is the cycle as posted, and only a replay of the whole log gives it.
            later = "e.age > given.age AND (e.type <> 'set_aside' OR given.age = '-infinity')"
            query = f"{standing} AND e.type = ANY('{_FROM_THE_LOG}') AND {later}"
            yield from with_rows(connection, events, ("cell_key", "age"), self._rewritten, query)
        if self._cleared:
            yield from with_rows(connection, events, _KEY[:2], self._cleared, f"{standing} AND e.type = given.type")


def select_events(kind: EventType | None) -> Select[*tuple[Any, ...]]:
    query = select(events, cells.c.id.label("cell_id"), cells.c.cohort_id, cohorts.c.age_unit)
    query = query.select_from(events.join(cells).join(cohorts))
    return query.where(events.c.type == kind) if kind else query
