"""Gives an imported history a track record, by making the forecasts that it would have had on the way.

They are made from cold start, since a cohort's model has seen how its cells went on.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection, Engine

from app.pipeline.issuing import background_of
from app.pipeline.resuming import place_log
from app.pipeline.setups import cold_setup, recipe_of
from app.prognostics.background import Background
from app.prognostics.outlook.record import replay
from app.prognostics.records import Records
from app.storage import replays
from app.storage.cells import Cell
from app.storage.replays import Due, ReplayedForecast
from app.storage.transactions import read, reading, transact

# One call's share, and the most of one cell's log that is replayed.
CELLS_AT_ONCE = 50
READINGS_AT_ONCE = 40_000
MOST_READINGS_OF_CELL = 10_000
PAPER_METHOD_COST = 20  # in time and memory, beside `auto`
# A cell that changed this recently may still be being imported.
QUIET = timedelta(seconds=5)


def replay_some(engine: Engine, cohort_id: str) -> bool:
    """True if more cells are waiting. Two replicas that replay the same cell store the same rows."""
    waiting = read(engine, replays.due, cohort_id)
    ready = [due for due in waiting if due.changed_ago >= QUIET]
    shares = np.cumsum([_share_of_call(due) for due in ready])
    if chosen := ready[: max(1, int(np.count_nonzero(shares <= 1)))]:
        transact(engine, replays.save, chosen, _replay(engine, chosen))
    return len(waiting) > len(chosen)


def _share_of_call(due: Due) -> float:
    share = max(min(due.readings, MOST_READINGS_OF_CELL) / READINGS_AT_ONCE, 1 / CELLS_AT_ONCE)
    return share if due.method == "auto" else share * PAPER_METHOD_COST


def _replay(engine: Engine, chosen: Sequence[Due]) -> list[ReplayedForecast]:
    by_recipe = defaultdict(list)
    with reading(engine) as connection:
        for cell in replays.cells_of(connection, chosen):
            by_recipe[recipe_of(cell.method, cell.params)].append((cell, *_history(connection, cell)))
    made = []
    for recipe, group in by_recipe.items():
        cells, histories, backgrounds = zip(*group, strict=True)
        thresholds = np.array([cell.threshold for cell in cells])
        for index, estimate, quantiles in replay(cold_setup(recipe), histories, thresholds, backgrounds):
            standing = (float(estimate[name]) for name in ("age", "health", "health_sd", "fade_rate"))
            made.append((cells[index].key, *standing, cells[index].eol_capacity_ah, quantiles.round(2).tolist()))
    return made


def _history(connection: Connection, cell: Cell) -> tuple[Records, Background]:
    log = replays.first_readings(connection, cell.key, MOST_READINGS_OF_CELL)
    placed = place_log(cell, log)
    return placed.observations(cell.rated_capacity_ah), background_of(cell, placed.cursor)
