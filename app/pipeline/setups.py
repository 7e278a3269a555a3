"""Turns a cell's stored settings into the engine's: method, parameters and learned model."""

import json
import logging
import zlib
from functools import lru_cache
from io import BytesIO
from threading import Lock
from zipfile import BadZipFile

import numpy as np
from sqlalchemy import Connection, select

from app.errors import Invalid
from app.pipeline.params import parse_params
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from app.prognostics.records import Learned
from app.storage.cells import Cell
from app.storage.cohorts import Cohort
from app.storage.schema import models

# Raise it when learned models of earlier releases can no longer be read. Their cohorts then learn anew.
MODEL_FORMAT = 2
SETUPS_KEPT = 64
# A stored model never changes, so keeping it here leaves the process with no state that matters.
_learned_setups: dict[str, Setup] = {}
_guard = Lock()
_FALLBACK = Setup(METHODS["auto"], parse_params("auto", {}))

log = logging.getLogger(__name__)


def recipe_of(method: str, params: dict[str, object]) -> str:
    """Names a method with its parameters. A cohort learns one model a recipe."""
    return f"{method} {json.dumps(params, sort_keys=True)}" if params else method


def cold_setup(recipe: str) -> Setup:
    """A method or a parameter from a later release gives `auto`, so that an old replica still takes the readings."""
    return known_setup(recipe) or _FALLBACK


@lru_cache(SETUPS_KEPT)
def known_setup(recipe: str) -> Setup | None:
    method, _, params = recipe.partition(" ")
    try:
        return Setup(METHODS[method], parse_params(method, json.loads(params or "{}")))
    except (KeyError, Invalid):
        log.warning("this release does not know the method %s, and uses auto in its place", recipe)
        return None


def is_outdated(cohort: Cohort) -> bool:
    return bool(cohort.model_ids) and cohort.model_format < MODEL_FORMAT


def setup_of(connection: Connection, cell: Cell) -> tuple[Setup, str | None]:
    """The cell's setup, and the id of the learned model in it."""
    recipe = recipe_of(cell.method, cell.params)
    model_id = cell.cohort.model_ids.get(recipe)
    if model_id is None or cell.cohort.model_format != MODEL_FORMAT or not known_setup(recipe):
        return cold_setup(recipe), None
    if (setup := _learned_setups.get(model_id)) is None:
        cold = cold_setup(recipe)
        learned = _unpack(connection.scalar(select(models.c.arrays).where(models.c.id == model_id)) or b"")
        if learned is None:
            return cold, None
        with _guard:
            if len(_learned_setups) >= SETUPS_KEPT:
                del _learned_setups[next(iter(_learned_setups))]
            setup = _learned_setups[model_id] = Setup(cold.method, cold.params, learned)
    return setup, model_id


def pack(learned: Learned) -> bytes:
    file = BytesIO()
    np.savez_compressed(file, allow_pickle=False, **learned)
    return file.getvalue()


def _unpack(arrays: bytes) -> Learned | None:
    """None if damaged: readings must still be taken, from cold start, until the cohort learns again."""
    try:
        with np.load(BytesIO(arrays), allow_pickle=False) as archive:
            return dict(archive)
    except (BadZipFile, EOFError, ValueError, zlib.error):
        return None
