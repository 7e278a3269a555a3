from typing import Annotated

from fastapi import Path, Query

from app.api.auth import READ, KeyReach
from app.api.dependencies import CohortId, Database, Level, router
from app.api.paging import Page, PagingQuery
from app.api.planning import packs, plan
from app.api.planning.schemas import Pack, PackRow, Plan, PlanQuery
from app.api.problems import documented
from app.errors import Conflict
from app.fields import Id
from app.storage.transactions import read

routes = router("Planning")


@routes.get("/cohorts/{cohort_id}/plan", dependencies=[READ])
def get_plan(engine: Database, cohort_id: CohortId, query: Annotated[PlanQuery, Query()]) -> Plan:
    """Ends of life expected in each month (or span of cycles, without timestamps), and the spares needed."""
    return read(engine, plan.plan, cohort_id, query)


@routes.get("/packs", dependencies=[READ])
def list_packs(
    engine: Database, reach: KeyReach, paging: PagingQuery, cohort_id: Id | None = None, level: Level = 0.9
) -> Page[PackRow]:
    """Packs by id, each with its RUL and limiting cell."""
    return read(engine, packs.list_packs, reach, cohort_id, level, paging)


@routes.get("/packs/{pack_id}", dependencies=[READ], responses=documented(Conflict))
def get_pack(
    engine: Database, reach: KeyReach, pack_id: Annotated[Id, Path(examples=["P1"])], level: Level = 0.9
) -> Pack:
    """A pack lasts as long as its weakest cell. Its RUL, and which cell that is likely to be."""
    return read(engine, packs.get_pack, reach, pack_id, level)
