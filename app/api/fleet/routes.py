from typing import Annotated

from fastapi import Query

from app.api.auth import READ
from app.api.dependencies import CohortId, Database, router
from app.api.fleet import service
from app.api.fleet.schemas import FleetPageQuery, FleetRow, Summary
from app.api.paging import Page
from app.storage.transactions import read

routes = router("Fleet")


@routes.get("/cells", dependencies=[READ])
def list_cells(engine: Database, query: Annotated[FleetPageQuery, Query()]) -> Page[FleetRow]:
    """The fleet with its forecasts, most urgent first."""
    return read(engine, service.fleet_page, query, paging=query)


@routes.get("/cohorts/{cohort_id}/summary", dependencies=[READ])
def get_summary(
    engine: Database, cohort_id: CohortId, silent_for_hours: Annotated[float, Query(ge=0, le=1e6)] = 168
) -> Summary:
    """How many cells have each status, and how their health is spread."""
    return read(engine, service.summary, cohort_id, silent_for_hours)
