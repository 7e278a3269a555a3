from typing import Annotated

from fastapi import Query

from app.api.auth import READ
from app.api.dependencies import CellId, Database, router
from app.api.events import service
from app.api.events.schemas import EventFeed, EventRow
from app.api.paging import Page, PagingQuery
from app.fields import Id
from app.prognostics.records import EventType
from app.storage.transactions import read

routes = router("Events")
TypeQuery = Annotated[EventType | None, Query(alias="type")]


@routes.get("/cells/{cell_id}/events", dependencies=[READ])
def list_cell_events(
    engine: Database, cell_id: CellId, paging: PagingQuery, kind: TypeQuery = None, include_retracted: bool = False
) -> Page[EventRow]:
    """What happened to a cell, by age."""
    return read(engine, service.cell_events, cell_id, kind, include_retracted, paging)


@routes.get("/events", dependencies=[READ])
def list_events(
    engine: Database,
    paging: PagingQuery,
    cohort_id: Id | None = None,
    kind: TypeQuery = None,
    newest_first: Annotated[bool, Query(description="For a glance. To follow the feed, leave it off.")] = False,
) -> EventFeed:
    """The whole fleet's events, in the order that they were committed. A revised or retracted one comes again."""
    return read(engine, service.feed, cohort_id, kind, newest_first, paging)
