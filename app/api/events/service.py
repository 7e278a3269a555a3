from typing import Any

from sqlalchemy import Connection, Row, Select

from app.api.events.schemas import EventFeed, EventRow
from app.api.paging import Page
from app.prognostics.timeline import AgeUnit
from app.storage import cells, cohorts
from app.storage.cohorts import Reach, within
from app.storage.events import select_events
from app.storage.paging import Paging, encode_cursor
from app.storage.schema import cells as cell_rows
from app.storage.schema import events


def cell_events(
    connection: Connection, cell_id: str, types: list[str] | None, include_retracted: bool, paging: Paging
) -> Page[EventRow]:
    query = _of_types(types).where(events.c.cell_key == cells.get(connection, cell_id).key)
    if not include_retracted:
        query = query.where(~events.c.retracted)
    rows, cursor = paging.fetch(connection, query, events.c.age, events.c.type)
    return Page[EventRow](data=[event_row(row) for row in rows], next_cursor=cursor)


def feed(
    connection: Connection,
    reach: Reach,
    cohort_id: str | None,
    types: list[str] | None,
    newest_first: bool,
    paging: Paging,
) -> EventFeed:
    query = _of_types(types).where(within(reach, cell_rows.c.cohort_id))
    if cohort_id:
        query = query.where(cell_rows.c.cohort_id == cohorts.get(connection, cohort_id).id)
    rows, cursor = paging.fetch(connection, query, events.c.position, descending=newest_first)
    resume = encode_cursor(max(row.position for row in rows)) if rows else paging.cursor or encode_cursor(0)
    return EventFeed(data=[event_row(row) for row in rows], next_cursor=cursor, resume_cursor=resume)


def _of_types(types: list[str] | None) -> Select[*tuple[Any, ...]]:
    return select_events(None) if types is None else select_events(None).where(events.c.type.in_(types))


def event_row(row: Row[*tuple[Any, ...]]) -> EventRow:
    age = round(row.age, 6)
    return EventRow(
        event_id=row.id,
        cell_id=row.cell_id,
        cohort_id=row.cohort_id,
        type=row.type,
        cycle=age if row.age_unit == AgeUnit.CYCLES else None,
        age=age,
        size_ah=row.size_ah and float(f"{row.size_ah:.4g}"),
        detail=row.detail,
        retracted=row.retracted,
        updated_at=row.updated_at,
        occurred_at=row.occurred_at,
    )
