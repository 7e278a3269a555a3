from typing import Annotated

from fastapi import Query

from app.api.auth import ADMIN, READ, KeyReach
from app.api.cohorts import service
from app.api.cohorts.schemas import CohortInfo, CohortPatch, CohortSettings
from app.api.dependencies import CohortId, Database, router
from app.api.paging import Page, PagingQuery
from app.api.problems import documented
from app.errors import Conflict
from app.storage import cohorts
from app.storage.transactions import read, transact

routes = router("Cohorts")


@routes.put("/cohorts/{cohort_id}", dependencies=[ADMIN], responses=documented(Conflict))
def put_cohort(engine: Database, cohort_id: CohortId, settings: CohortSettings) -> CohortInfo:
    """Create a cohort or replace its settings. Answers once its cells have been replayed under them."""
    return CohortInfo.model_validate(service.put_cohort(engine, cohort_id, settings))


@routes.patch("/cohorts/{cohort_id}", dependencies=[ADMIN], responses=documented(Conflict))
def patch_cohort(engine: Database, cohort_id: CohortId, patch: CohortPatch) -> CohortInfo:
    """Change only the settings that the body names. Null clears an optional one."""
    return CohortInfo.model_validate(service.patch_cohort(engine, cohort_id, patch))


@routes.get("/cohorts", dependencies=[READ])
def list_cohorts(engine: Database, reach: KeyReach, paging: PagingQuery) -> Page[CohortInfo]:
    """Every cohort, by id."""
    found, cursor = read(engine, cohorts.page, reach, paging)
    return Page[CohortInfo](data=[CohortInfo.model_validate(cohort) for cohort in found], next_cursor=cursor)


@routes.get("/cohorts/{cohort_id}", dependencies=[READ])
def get_cohort(engine: Database, cohort_id: CohortId) -> CohortInfo:
    """A cohort's settings."""
    return CohortInfo.model_validate(read(engine, cohorts.get, cohort_id))


@routes.delete("/cohorts/{cohort_id}", dependencies=[ADMIN], status_code=204, responses=documented(Conflict))
def delete_cohort(
    engine: Database,
    cohort_id: CohortId,
    with_cells: Annotated[bool, Query(description="Delete its cells and all their readings too.")] = False,
) -> None:
    """Delete a cohort and what it learned. Its id is free again."""
    transact(engine, service.delete_cohort, cohort_id, with_cells=with_cells)
