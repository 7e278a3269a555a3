"""Error and coverage of every method on a sample of every public fleet. The papers' few cells cannot show either."""

from collections.abc import Iterator

import numpy as np

from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from benchmarks.accuracy.fleets import Fleet, read_fleets
from benchmarks.papers import replay
from benchmarks.papers.bench import Bench
from benchmarks.papers.cells import PaperCell
from benchmarks.papers.markdown import percent, table

CELLS_A_FLEET = 12
READINGS_A_LIFE = 100  # longer series are thinned to about this, for speed
STAGES = np.array([0.2, 0.4, 0.6, 0.8, 0.9])
LONGEST_LIVES = 3  # a later forecast, or none within the horizon, counts as this many true lives


def tables(bench: Bench) -> Iterator[str]:
    samples = [_sample(fleet) for fleet in read_fleets(bench.data)]
    rows = []
    for name in METHODS:
        row = [f"`{name}`"]
        for taught in (False, True):
            error, coverage = np.array([_score(bench, name, cells, taught) for cells in samples]).T
            row += [f"{error.mean():.2f}", percent(coverage.mean()), percent(coverage.min())]
        rows.append(row)
    figures = ("error", "coverage", "worst fleet")
    yield table(
        f"Means over {len(samples)} fleets, one seed. Error is a share of true life",
        ["Method", *(f"{basis}: {figure}" for basis in ("Alone", "Siblings") for figure in figures)],
        rows,
    )


def _sample(fleet: Fleet) -> tuple[PaperCell, ...]:
    lives = list(fleet.scored.items())
    count = min(CELLS_A_FLEET, len(lives))
    chosen = [lives[int((rank + 0.5) * len(lives) / count)] for rank in range(count)]
    stride = max(1, round(np.median([fleet.cells[i].readings_until(life) for i, life in chosen]) / READINGS_A_LIFE))
    return tuple(
        PaperCell(fleet.name, str(index), fleet.cells[index].observations, fleet.threshold, life).every(stride)
        for index, life in chosen
    )


def _score(bench: Bench, name: str, cells: tuple[PaperCell, ...], taught: bool) -> tuple[float, float]:
    """Mean error and coverage. If taught, each half of the cells is forecast after learning from the other."""
    method = bench.method(name, cells[0].fleet)
    halves = [(cells[::2], cells[1::2]), (cells[1::2], cells[::2])] if taught else [(cells, ())]
    scores = []
    for held_out, teachers in halves:
        setup = Setup(method, method.params_type())
        if teachers:
            setup = engine.learn(setup, replay.siblings(teachers, cells[0].threshold))
        starts = [np.maximum(STAGES * cell.life, cell.observations["age"][0]) for cell in held_out]
        for cell, run in zip(held_out, replay.forecast(setup, held_out, starts), strict=True):
            errors = np.minimum(run.errors / cell.life, LONGEST_LIVES - 1)
            held = (run.lower <= run.truth) & (run.truth <= run.upper)
            scores.append(np.array([errors, held])[:, ~np.isnan(errors)])  # not while warming up
    error, coverage = np.hstack(scores).mean(axis=1)
    return error, coverage
