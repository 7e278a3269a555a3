"""Events, and the feed's order.

A reader that has seen a position must never be shown an earlier one for the first time. So writers take their
positions under one lock, held until they commit: positions then become visible in order.
"""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, Select, select

from app.prognostics.records import Event, EventType
from app.storage.bulk import insert_rows, with_rows
from app.storage.schema import cells, cohorts, events
from app.storage.transactions import Lock, hold_lock

_KEY = ("cell_key", "type", "age")
_TO_END_OF_FEED = "position = nextval('feed_positions'), updated_at = now()"


class EventWrites:
    """One transaction's events, saved together at its end so that the feed's lock is held only briefly."""

    def __init__(self) -> None:
        self._standing: dict[tuple[int, str, float], tuple[float | None, str | None]] = {}
        self._retracted: set[tuple[int, str, float]] = set()
        self._rewritten: list[int] = []

    def add(self, cell_key: int, rated_capacity_ah: float, happened: Iterable[Event]) -> None:
        for event in happened:
            key = cell_key, event.type.value, event.age
            if event.retracted:
                self._standing.pop(key, None)
                self._retracted.add(key)
            else:
                self._standing[key] = None if event.size is None else event.size * rated_capacity_ah, event.detail
                self._retracted.discard(key)

    def rewrite(self, cell_key: int) -> None:
        """The cell was replayed, so its stored events are retracted unless they are added again."""
        self._rewritten.append(cell_key)

    def save(self, connection: Connection) -> None:
        if self._rewritten:
            # `replace_soon` comes from the forecasts that were issued, which a replay does not repeat.
            derived = events.c.cell_key.in_(self._rewritten), events.c.type != EventType.REPLACE_SOON
            stored = connection.execute(select(*events.c[_KEY]).where(*derived, ~events.c.retracted))
            self._retracted |= {(cell_key, kind, age) for cell_key, kind, age in stored} - self._standing.keys()
        if not self._standing and not self._retracted:
            return
        hold_lock(connection, Lock.EVENT_FEED)
        if self._retracted:
            retract = f"""UPDATE events e SET retracted = true, {_TO_END_OF_FEED} FROM given
                WHERE (e.cell_key, e.type, e.age) = (given.cell_key, given.type, given.age) AND NOT e.retracted"""
            with_rows(connection, events, _KEY, sorted(self._retracted), retract)
        revise = f"""ON CONFLICT (cell_key, type, age) DO UPDATE
            SET size_ah = excluded.size_ah, detail = excluded.detail, retracted = false, {_TO_END_OF_FEED}
            WHERE (events.size_ah, events.detail, events.retracted)
            IS DISTINCT FROM (excluded.size_ah, excluded.detail, false)"""
        rows = sorted(((*key, *values) for key, values in self._standing.items()), key=lambda row: row[2])
        insert_rows(connection, events, (*_KEY, "size_ah", "detail"), rows, revise)


def select_events(kind: EventType | None) -> Select[*tuple[Any, ...]]:
    query = select(events, cells.c.id.label("cell_id"), cells.c.cohort_id, cohorts.c.age_unit)
    query = query.select_from(events.join(cells).join(cohorts))
    return query.where(events.c.type == kind) if kind else query
