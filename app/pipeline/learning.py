"""Learns a cohort's models from its cells' checkpoints. No cell is locked meanwhile, so ingest goes on."""

from uuid import uuid4

from sqlalchemy import Connection

from app.errors import Conflict, busy
from app.pipeline.setups import MODEL_FORMAT, cold_setup, is_outdated, known_setup, pack, recipe_of
from app.pipeline.siblings import read_siblings
from app.prognostics import engine as prognostics
from app.storage import cohorts, models
from app.storage.cells import Cell
from app.storage.cohorts import Cohort
from app.storage.reviews import OWED_AFTER_CHANGE
from app.storage.transactions import Lock, hold_lock

MOST_OVERRIDES = 12


def relearn(connection: Connection, cohort_id: str) -> Cohort:
    """Replace the models that an earlier release learned, unless another worker just has."""
    hold_lock(connection, Lock.LEARNING, cohort_id)
    cohort = cohorts.get(connection, cohort_id)
    try:
        return learn(connection, cohort) if is_outdated(cohort) else cohort
    except Conflict:
        raise busy() from None  # to a gateway, a conflict would mean that its reading is wrong


def learn(connection: Connection, cohort: Cohort) -> Cohort:
    """Store the next version of the cohort's models. The caller holds the cohort's learning lock."""
    evidence = models.evidence(connection, cohort.id)
    siblings = read_siblings(connection, cohort.id)
    counts = {"cells": len(siblings), "finished_cells": sum(sibling.life is not None for sibling in siblings)}
    choosers: list[Cohort | Cell] = [cohort, *models.overrides_in_use(connection, cohort.id, MOST_OVERRIDES)]
    fitted = {}
    for recipe in {recipe_of(chooser.method, chooser.params) for chooser in choosers}:
        if not known_setup(recipe):
            continue
        setup = prognostics.learn(cold_setup(recipe), siblings) if siblings else cold_setup(recipe)
        if setup.learned is not None:
            fitted[recipe] = {"id": str(uuid4()), "method": setup.method.name, "arrays": pack(setup.learned), **counts}

    # The full lock waits for cells that are being created, so that the refresh finds them. In an outdated cohort
    # those are waiting for this model, so only the lighter lock of this write is taken.
    cohorts.change(connection, cohort.id, reviews_owed=OWED_AFTER_CHANGE)
    if cohorts.get(connection, cohort.id, lock=not is_outdated(cohort)).revision != cohort.revision:
        raise Conflict("cohort_changed", "The cohort's settings changed while it was learning. Ask again.")
    models.add_models(connection, cohort.id, cohort.model_version + 1, list(fitted.values()))
    cohorts.change(
        connection,
        cohort.id,
        model_version=cohort.model_version + 1,
        model_ids={recipe: model["id"] for recipe, model in fitted.items()},
        model_format=MODEL_FORMAT,
        revision=cohort.revision + 1,
        learned_finished_cells=evidence.finished_cells,
        learned_total_age=evidence.total_age,
    )
    return cohorts.get(connection, cohort.id)
