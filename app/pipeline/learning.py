"""Learns a cohort's models from its cells' checkpoints. No cell is locked meanwhile, so ingest goes on."""

from uuid import uuid4

import numpy as np
from sqlalchemy import Connection, Engine

from app.errors import Conflict
from app.pipeline import blobs
from app.pipeline.issuing import background_of
from app.pipeline.refresh import refresh_cells, refresh_cohort
from app.pipeline.setups import cold_setup, pack, recipe_of, setup_of
from app.prognostics import engine as prognostics
from app.prognostics.life import summary
from app.prognostics.records import Sibling
from app.storage import cohorts, models
from app.storage.cells import Cell
from app.storage.cohorts import Cohort
from app.storage.states import read_with_checkpoints
from app.storage.transactions import read, transact

# More cells than this add little, so a larger cohort is sampled.
MOST_SIBLINGS = 2_000
MOST_OVERRIDES = 12
CELLS_AT_ONCE = 200


def prepare(engine: Engine, cohort: Cohort) -> None:
    """Rebuild any state that is out of date or damaged, so that its cell can teach."""
    refresh_cohort(engine, cohort)
    _, unreadable = read(engine, _read_siblings, cohort.id)
    for start in range(0, len(unreadable), CELLS_AT_ONCE):
        transact(engine, refresh_cells, unreadable[start : start + CELLS_AT_ONCE])


def learn(connection: Connection, cohort: Cohort) -> Cohort:
    """Store the next version of the cohort's models. The caller holds the cohort's learning lock."""
    evidence = models.evidence(connection, cohort.id)
    siblings, _ = _read_siblings(connection, cohort.id)
    counts = {"cells": len(siblings), "finished_cells": sum(sibling.life is not None for sibling in siblings)}
    choosers: list[Cohort | Cell] = [cohort, *models.overrides_in_use(connection, cohort.id, MOST_OVERRIDES)]
    fitted = {}
    for recipe in {recipe_of(chooser.method, chooser.params) for chooser in choosers}:
        setup = prognostics.learn(cold_setup(recipe), siblings) if siblings else cold_setup(recipe)
        if setup.learned is not None:
            fitted[recipe] = {"id": str(uuid4()), "method": setup.method.name, "arrays": pack(setup.learned), **counts}

    if cohorts.get(connection, cohort.id, lock=True).revision != cohort.revision:
        raise Conflict("cohort_changed", "The cohort's settings changed while it was learning. Ask again.")
    models.add_models(connection, cohort.id, cohort.model_version + 1, list(fitted.values()))
    cohorts.change(
        connection,
        cohort.id,
        model_version=cohort.model_version + 1,
        model_ids={recipe: model["id"] for recipe, model in fitted.items()},
        revision=cohort.revision + 1,
        learned_finished_cells=evidence.finished_cells,
        learned_total_age=evidence.total_age,
    )
    return cohorts.get(connection, cohort.id)


def _read_siblings(connection: Connection, cohort_id: str) -> tuple[list[Sibling], list[str]]:
    """What the cohort's cells teach, and the ids of those whose state cannot be read."""
    cells = models.sample_cells(connection, cohort_id, MOST_SIBLINGS)
    siblings, unreadable = [], []
    for start in range(0, len(cells), CELLS_AT_ONCE):
        some = cells[start : start + CELLS_AT_ONCE]
        stored = read_with_checkpoints(connection, [cell.key for cell in some])
        for cell in some:
            blob, summaries = stored.get(cell.key, (b"", b""))
            setup, model_id = setup_of(connection, cell)
            if (decoded := blobs.decode(blob, blobs.stamp_of(cell, setup, model_id))) is None:
                unreadable.append(cell.id)
                continue
            state = np.frombuffer(decoded[1], setup.blank.dtype)
            checkpoints = np.frombuffer(summaries, "<f8").reshape(-1, summary.SIZE)
            if sibling := prognostics.as_sibling(
                state, list(checkpoints), cell.threshold, background_of(cell, decoded[0])
            ):
                siblings.append(sibling)
    return siblings, unreadable
