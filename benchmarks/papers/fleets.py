"""Every tuned method on a sample of every public fleet. The papers' few cells can show neither error nor coverage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.prognostics import engine, metrics
from app.prognostics.methods.registry import METHODS
from app.prognostics.records import Floats
from benchmarks.accuracy.fleets import Fleet, read_fleets
from benchmarks.papers import replay
from benchmarks.papers.bench import Bench, setup_of
from benchmarks.papers.cells import PaperCell
from benchmarks.papers.markdown import label, percent, table
from benchmarks.papers.tracks import track

CELLS_A_FLEET = 12
READINGS_A_LIFE = 60  # longer series are thinned to about this, for speed
# Every method can forecast from this many, so all are scored at the same ages.
FEWEST_READINGS = 12
# Each without its paper's own idea.
VARIANTS = [("pf", {"pf_u": False}), ("nn_bat_pf", {"bat_rounds": 0})]


def tables(bench: Bench) -> Iterator[str]:
    samples = [_sample(fleet) for fleet in read_fleets(bench.data)]
    track([cell for cells in samples for cell in cells])
    rows = []
    for name, options in [*((name, {}) for name in METHODS if name != "auto"), *VARIANTS]:
        row = [label(name, options)]
        for taught in (False, True):
            wis, coverage, width = mean_scores(name, options, samples, taught)
            row += [f"{wis:.3f}", percent(coverage), f"{width:.2f}"]
        rows.append(row)
    yield table(
        f"Means over {len(samples)} fleets, one seed. WIS and width are in logarithms of life",
        [
            "Method",
            *(f"{basis}: {figure}" for basis in ("Alone", "Siblings") for figure in ("WIS", "coverage", "width")),
        ],
        rows,
    )


def mean_scores(name: str, options: dict[str, Any], samples: list[tuple[PaperCell, ...]], taught: bool) -> Floats:
    by_fleet = [_scores(name, options, cells, taught) for cells in samples]
    return np.mean([scores.mean(axis=1) for scores in by_fleet if scores.size], axis=0)


def _sample(fleet: Fleet) -> tuple[PaperCell, ...]:
    lives = list(fleet.scored.items())
    count = min(CELLS_A_FLEET, len(lives))
    chosen = [lives[int((rank + 0.5) * len(lives) / count)] for rank in range(count)]
    stride = max(1, round(np.median([fleet.cells[i].readings_until(life) for i, life in chosen]) / READINGS_A_LIFE))
    return tuple(
        PaperCell(fleet.name, str(index), fleet.cells[index].observations, fleet.threshold, life).every(stride)
        for index, life in chosen
    )


def _scores(name: str, options: dict[str, Any], cells: tuple[PaperCell, ...], taught: bool) -> Floats:
    """WIS, coverage and width of each forecast. If taught, each half of the cells learns from the other."""
    median_life = np.median([cell.life for cell in cells])
    starts = {}
    for seed, cell in enumerate(cells):
        ages = metrics.scoring_ages(median_life, seed)
        first = cell.observations["age"][:FEWEST_READINGS][-1]
        if (ages := ages[(first <= ages) & (ages < cell.life)]).size:
            starts[cell] = ages
    scores = [np.zeros((3, 0))]
    for half, teachers in [(cells[::2], cells[1::2]), (cells[1::2], cells[::2])] if taught else [(cells, ())]:
        if not (held_out := [cell for cell in half if cell in starts]):
            continue
        setup = setup_of(METHODS[name], horizon=100_000, **options)
        if teachers:
            setup = engine.learn(setup, replay.siblings(teachers))
        for cell, run in zip(held_out, replay.forecast(setup, held_out, [starts[c] for c in held_out]), strict=True):
            score = metrics.log_scores(cell.life, *(run.ages + rul for rul in (run.lower, run.median, run.upper)))
            scores.append(np.array([score.wis, score.covered, score.width])[:, ~np.isnan(score.wis)])
    return np.hstack(scores)
