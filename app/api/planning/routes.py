from typing import Annotated

from fastapi import Path, Query

from app.api.auth import READ, KeyReach
from app.api.dependencies import CohortId, Database, Level, router
from app.api.paging import Page, PagingQuery
from app.api.planning import conditions, packs, plan
from app.api.planning.schemas import ConditionEffects, Pack, PackRow, Plan, PlanQuery
from app.api.problems import documented
from app.api.threads import taking_turns
from app.api.warranty import service as warranty
from app.api.warranty.schemas import Warranty, WarrantyPageQuery, WarrantyRow
from app.errors import Conflict
from app.fields import Id
from app.storage.transactions import read, transact

routes = router("Planning")
# These read every cell of the cohort.
_WARRANTY = [READ, taking_turns("warranty reports", at_once=2, wait_seconds=300)]


@routes.get("/cohorts/{cohort_id}/plan", dependencies=[READ])
def get_plan(engine: Database, cohort_id: CohortId, query: Annotated[PlanQuery, Query()]) -> Plan:
    """Ends of life expected in each month (or span of cycles, without timestamps), and the spares needed."""
    return read(engine, plan.plan, cohort_id, query)


@routes.get("/cohorts/{cohort_id}/warranty", dependencies=_WARRANTY, responses=documented(Conflict))
def get_warranty(engine: Database, cohort_id: CohortId, level: Level = 0.9) -> Warranty:
    """How many cells have breached the cohort's warranty, and how many claims to expect in all."""
    return transact(engine, warranty.warranty, cohort_id, level)


@routes.get("/cohorts/{cohort_id}/warranty/cells", dependencies=_WARRANTY, responses=documented(Conflict))
def list_warranty_cells(
    engine: Database, cohort_id: CohortId, query: Annotated[WarrantyPageQuery, Query()]
) -> Page[WarrantyRow]:
    """Each cell in service, with its chance of a breach before its warranty ends."""
    return transact(engine, warranty.warranty_page, cohort_id, query)


@routes.get("/cohorts/{cohort_id}/conditions", dependencies=[READ])
def get_condition_effects(engine: Database, cohort_id: CohortId, level: Level = 0.9) -> ConditionEffects:
    """Which of the cells' `conditions` go with a shorter or a longer life. These are associations, not causes."""
    return read(engine, conditions.condition_effects, cohort_id, level)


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
