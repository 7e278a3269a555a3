from typing import Annotated

from fastapi import Depends, Query

from app.api.auth import READ, KeyReach
from app.api.dependencies import CellId, Database, router
from app.api.events import service
from app.api.events.schemas import EventFeed, EventRow
from app.api.paging import Page, PagingQuery
from app.fields import Id
from app.prognostics.flags import Flag
from app.prognostics.records import EventType
from app.storage.transactions import read

routes = router("Events")


async def _types(
    kind: Annotated[Flag | EventType | None, Query(alias="type", description="An event type, or a flag.")] = None,
    types: Annotated[list[Flag | EventType] | None, Query(description="Repeat it to ask for several.")] = None,
    all_types: Annotated[bool, Query(description="Also list the events that are named after a flag.")] = False,
) -> list[str] | None:
    """A client that was generated from 1.0.0 fails on a type that it does not know, so it must ask for those."""
    if asked := [str(name) for name in (kind, *(types or ())) if name]:
        return asked
    return None if all_types else list(EventType)


Types = Annotated[list[str] | None, Depends(_types)]


@routes.get("/cells/{cell_id}/events", dependencies=[READ])
def list_cell_events(
    engine: Database, cell_id: CellId, paging: PagingQuery, types: Types, include_retracted: bool = False
) -> Page[EventRow]:
    """What happened to a cell, by age."""
    return read(engine, service.cell_events, cell_id, types, include_retracted, paging)


@routes.get("/events", dependencies=[READ])
def list_events(
    engine: Database,
    reach: KeyReach,
    paging: PagingQuery,
    types: Types,
    cohort_id: Id | None = None,
    newest_first: Annotated[bool, Query(description="For a glance. To follow the feed, leave it off.")] = False,
) -> EventFeed:
    """The whole fleet's events, in the order that they were committed. A revised or retracted one comes again."""
    return read(engine, service.feed, reach, cohort_id, types, newest_first, paging)
