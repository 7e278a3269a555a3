from sqlalchemy import Connection, Engine

from app.api.cohorts.schemas import CohortPatch, CohortSettings, customary_threshold
from app.api.patches import patched
from app.errors import Conflict
from app.pipeline.params import parse_params
from app.pipeline.refresh import refresh_cohort
from app.storage import cells, cohorts
from app.storage.cohorts import Cohort
from app.storage.reviews import OWED_AFTER_CHANGE
from app.storage.transactions import transact

_AFFECT_LEARNING = {"rated_capacity_ah", "eol_capacity_ah", "method", "params"}
_AFFECT_FORECASTS = _AFFECT_LEARNING | {
    "lead_time_cycles",
    "lead_time_days",
    "rated_energy_wh",
    "rated_cycle_life",
    "rated_calendar_life_years",
}


def put_cohort(engine: Engine, cohort_id: str, settings: CohortSettings) -> Cohort:
    cohort = transact(engine, _save, cohort_id, settings)
    refresh_cohort(engine, cohort)
    return cohort


def patch_cohort(engine: Engine, cohort_id: str, patch: CohortPatch) -> Cohort:
    cohort = transact(engine, _save_patch, cohort_id, patch)
    refresh_cohort(engine, cohort)
    return cohort


def _save_patch(connection: Connection, cohort_id: str, patch: CohortPatch) -> Cohort:
    cohort = cohorts.get(connection, cohort_id, lock=True)
    stored = {name: getattr(cohort, name) for name in CohortSettings.model_fields}
    if cohort.eol_capacity_ah == customary_threshold(cohort.rated_capacity_ah):
        del stored["eol_capacity_ah"]  # so that the default follows a corrected rating
    return _save(connection, cohort_id, patched(CohortSettings, stored, patch))


def _save(connection: Connection, cohort_id: str, settings: CohortSettings) -> Cohort:
    parse_params(settings.method, settings.params)
    values = settings.model_dump()
    cohorts.create_if_new(connection, cohort_id, **values)
    before = cohorts.get(connection, cohort_id, lock=True)
    changed = {name for name, value in values.items() if getattr(before, name) != value}
    if "age_unit" in changed and cells.any_in(connection, cohort_id):
        detail = f"The cells of '{cohort_id}' age in {before.age_unit}. Keep that age_unit, or make a new cohort."
        raise Conflict("age_unit_fixed", detail)
    if "rated_capacity_ah" in changed and (
        cell_id := cells.first_with_threshold_from(connection, cohort_id, settings.rated_capacity_ah)
    ):
        cause = f"'{cell_id}' has an eol_capacity_ah of its own, which is not below this rated_capacity_ah."
        raise Conflict("threshold_above_rating", f"{cause} Change the cell first, with PATCH /v1/cells/{{id}}.")
    if changed:
        values["reviews_owed"] = OWED_AFTER_CHANGE
    if changed & _AFFECT_FORECASTS:
        values["revision"] = before.revision + 1
    if changed & {*_AFFECT_LEARNING, "age_unit"}:
        # What was learned describes other settings, so it is dropped until the cohort learns again.
        values |= {"model_ids": {}, "learned_finished_cells": None, "learned_total_age": None}
    cohorts.change(connection, cohort_id, **values)
    return cohorts.get(connection, cohort_id)


def delete_cohort(connection: Connection, cohort_id: str, *, with_cells: bool) -> None:
    cohorts.get(connection, cohort_id, lock=True)
    if not with_cells and cells.any_in(connection, cohort_id):
        detail = f"'{cohort_id}' still has cells. Add with_cells=true to delete them and all their readings too."
        raise Conflict("cohort_has_cells", detail)
    cells.remove_all_in(connection, cohort_id)
    cohorts.remove(connection, cohort_id)
