"""Compares a cohort's living cells with their siblings, a share at a time, and raises or clears `fast_fade`."""

from datetime import timedelta

import numpy as np
from sqlalchemy import Connection, Engine

from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.prognostics.flags import Flag
from app.prognostics.outlook.fast_fade import FEWEST_SIBLINGS, fades_fast
from app.storage import cells, comparisons
from app.storage.curves import read_curves, sample_keys
from app.storage.transactions import read, reading, transact

CELLS_AT_ONCE = 1_000
MOST_SIBLINGS = 100
# Between the starts of two passes. It keeps a cohort that never rests from costing more than about 1 % of a core.
PAUSE_PER_CELL = timedelta(milliseconds=50)


def compare_when_due(engine: Engine, cohort_id: str) -> bool:
    """Go on with the pass over the cohort, or start one if its cells have changed. True if there is more to do."""
    with reading(engine) as connection:
        count, fingerprint = comparisons.fingerprint(connection, cohort_id)
        last = comparisons.last_pass(connection, cohort_id)
    if last and last.after_key is not None:
        after_key = compare(engine, cohort_id, last.after_key)
        transact(engine, comparisons.continue_pass, cohort_id, after_key)
        return after_key is not None or fingerprint != last.fingerprint
    if count < FEWEST_SIBLINGS or (last and last.fingerprint == fingerprint):
        return False
    if last and last.started_ago < count * PAUSE_PER_CELL:
        return True
    after_key = compare(engine, cohort_id)
    transact(engine, comparisons.start_pass, cohort_id, fingerprint, after_key)
    return after_key is not None


def compare(engine: Engine, cohort_id: str, after_key: int = 0) -> int | None:
    """Judge the next cells by key. Returns the key to go on after, or None after the last."""
    verdicts, last_key = read(engine, _judge, cohort_id, after_key)
    if verdicts:
        transact(engine, _set_flags, cohort_id, verdicts)
    return last_key


def _judge(connection: Connection, cohort_id: str, after_key: int) -> tuple[dict[str, bool], int | None]:
    """The flags that must change, by cell id."""
    judged = comparisons.next_cells(connection, cohort_id, after_key, CELLS_AT_ONCE)
    sibling_keys = sample_keys(connection, cohort_id, MOST_SIBLINGS)
    curves = read_curves(connection, list({*sibling_keys, *(cell.key for cell in judged)}))
    known = [cell for cell in judged if cell.key in curves]
    flagged = np.array([Flag.FAST_FADE in cell.flags for cell in known], bool)
    fast = fades_fast([curves[cell.key] for cell in known], [curves[k] for k in sibling_keys if k in curves], flagged)
    verdicts = {known[index].id: bool(fast[index]) for index in np.flatnonzero(fast != flagged)}
    return verdicts, judged[-1].key if len(judged) == CELLS_AT_ONCE else None


def _set_flags(connection: Connection, cohort_id: str, verdicts: dict[str, bool]) -> None:
    # A swap may have given an id to a new cell since it was judged. The next pass mends that.
    locked = [cell for cell in cells.lock_many(connection, verdicts).values() if cell.cohort.id == cohort_id]
    changed = [cell for cell in locked if cells.set_flag(connection, cell, Flag.FAST_FADE, verdicts[cell.id])]
    update_cells(connection, [Change(cell) for cell in changed])
