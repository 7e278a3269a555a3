from typing import Annotated

from fastapi import Query

from app.api.auth import ADMIN, READ, KeyReach
from app.api.dependencies import CohortId, Database, router
from app.api.fleet import retirement, service, summary
from app.api.fleet.schemas import CohortOverview, FleetPageQuery, FleetRow, Retired, Retirement, Summary
from app.api.forecasts.schemas import FlagInfo
from app.api.paging import Page, PagingQuery
from app.api.problems import documented
from app.errors import Invalid, NotFound
from app.prognostics.flags import Flag
from app.storage.transactions import read, transact

routes = router("Fleet")


@routes.get("/cells", dependencies=[READ])
def list_cells(engine: Database, reach: KeyReach, query: Annotated[FleetPageQuery, Query()]) -> Page[FleetRow]:
    """The fleet with its forecasts, most urgent first."""
    return read(engine, service.fleet_page, reach, query, paging=query)


@routes.get("/cohorts/{cohort_id}/summary", dependencies=[READ])
def get_summary(
    engine: Database, cohort_id: CohortId, silent_for_hours: Annotated[float, Query(ge=0, le=1e6)] = 168
) -> Summary:
    """How many cells have each status, and how their health is spread."""
    return read(engine, summary.summary, cohort_id, silent_for_hours)


@routes.get("/overview", dependencies=[READ])
def get_overview(engine: Database, reach: KeyReach, paging: PagingQuery) -> Page[CohortOverview]:
    """Every cohort by id, with its counts and its health."""
    return read(engine, summary.overview, reach, paging)


@routes.get("/flags", dependencies=[READ])
def list_flags() -> Page[FlagInfo]:
    """The flags that a cell can have, and what each means."""
    return Page[FlagInfo](data=[FlagInfo.of(flag) for flag in Flag], next_cursor=None)


@routes.post("/retirements", dependencies=[ADMIN], responses=documented(Invalid, NotFound))
def retire_cells(engine: Database, reach: KeyReach, cells: Retirement) -> Retired:
    """Take several cells out of service, or return them. If any id is refused, no cell changes."""
    return transact(engine, retirement.retire, cells, reach)
