"""What a cohort's cells can teach, read without a lock on any of them."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

from app.pipeline import blobs
from app.pipeline.issuing import background_of
from app.pipeline.resuming import place_log, rescaled
from app.pipeline.setups import cold_setup, setup_of
from app.prognostics import engine
from app.prognostics.life import summary
from app.prognostics.records import Sibling
from app.storage import measurements as log
from app.storage import models
from app.storage.cells import Cell
from app.storage.states import read_with_checkpoints

# More cells than this add little, so a larger cohort is sampled.
MOST_SIBLINGS = 2_000
CELLS_AT_ONCE = 100
# Cells with no sound state, as after an upgrade, are replayed in memory. A post may be waiting, so that is bounded.
MOST_REPLAYED_READINGS, REPLAYED_AT_ONCE = 400_000, 40_000


def read_siblings(connection: Connection, cohort_id: str) -> list[Sibling]:
    cells = models.sample_cells(connection, cohort_id, MOST_SIBLINGS)
    taught: dict[int, Sibling | None] = {}
    for start in range(0, len(cells), CELLS_AT_ONCE):
        taught.update(_from_states(connection, cells[start : start + CELLS_AT_ONCE]))
    taught.update(_from_logs(connection, [cell for cell in cells if cell.key not in taught]))
    return [sibling for cell in cells if (sibling := taught.get(cell.key))]


def _from_states(connection: Connection, cells: list[Cell]) -> Iterator[tuple[int, Sibling | None]]:
    stored = read_with_checkpoints(connection, [cell.key for cell in cells])
    for cell in cells:
        blob, summaries = stored.get(cell.key, (b"", b""))
        setup, model_id = setup_of(connection, cell)
        if saved := blobs.decode(blob, blobs.stamp_of(cell, setup, model_id)):
            state = np.frombuffer(saved.state, setup.blank.dtype)
            checkpoints = list(np.frombuffer(summaries, "<f8").reshape(-1, summary.SIZE))
            yield cell.key, engine.as_sibling(state, checkpoints, cell.threshold, background_of(cell, saved.cursor))


def _from_logs(connection: Connection, cells: list[Cell]) -> Iterator[tuple[int, Sibling | None]]:
    setup, replayed = cold_setup("auto"), 0
    counts = models.reading_counts(connection, [cell.key for cell in cells]) if cells else {}
    while cells and replayed < MOST_REPLAYED_READINGS:
        sizes = np.cumsum([counts.get(cell.key, 0) for cell in cells[:CELLS_AT_ONCE]])
        count = max(1, int(np.count_nonzero(sizes <= REPLAYED_AT_ONCE)))
        some, cells, replayed = cells[:count], cells[count:], replayed + sizes[count - 1]
        logs = log.read_logs(connection, [cell.key for cell in some])
        timelines = [place_log(cell, (rescaled(reading, cell) for reading in logs[cell.key])) for cell in some]
        histories = [each.observations(cell.rated_capacity_ah) for cell, each in zip(some, timelines, strict=True)]
        progress = engine.advance(setup, setup.start(count), histories, np.array([cell.threshold for cell in some]))
        for row, (cell, placed) in enumerate(zip(some, timelines, strict=True)):
            state, background = progress.states[row : row + 1], background_of(cell, placed.cursor)
            yield cell.key, engine.as_sibling(state, progress.checkpoints[row], cell.threshold, background)
