"""Runs a method over cells that have been tracked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics import metrics, quantiles
from app.prognostics.engine import Setup
from app.prognostics.method import Situation
from app.prognostics.records import Flags, Floats, Records, Sibling
from benchmarks.papers.cells import PaperCell
from benchmarks.papers.tracks import Track, track

LEVEL = 0.9


@dataclass(frozen=True)
class Forecasts:
    """One cell's RUL, from each of several ages."""

    ages: Floats
    truth: Floats
    lower: Floats
    median: Floats
    upper: Floats

    @property
    def errors(self) -> Floats:
        return metrics.rul_error(self.truth, self.median)

    @property
    def widths(self) -> Floats:
        return self.upper - np.where(np.isinf(self.lower), 0, self.lower)


def coverage(forecasts: Sequence[Forecasts]) -> float:
    truth, lower, upper = np.hstack([[part.truth, part.lower, part.upper] for part in forecasts])
    return metrics.coverage(truth, lower, upper)


def forecast(setup: Setup, cells: Sequence[PaperCell], starts: Sequence[Floats]) -> list[Forecasts]:
    """Each cell's forecasts from its latest reading at each of its starting ages."""
    tracks = track(cells)
    origins = [np.searchsorted(c.observations["age"], ages, "right") - 1 for c, ages in zip(cells, starts, strict=True)]
    kept = [[] for _ in cells]
    for turn, states, _ in _steps(setup, tracks, [own[-1] + 1 for own in origins]):
        for row, own in enumerate(origins):
            kept[row] += [states[[row]] for _ in range(np.count_nonzero(own == turn))]

    results = []
    for cell, tracked, own, states in zip(cells, tracks, origins, kept, strict=True):
        estimates, count = tracked.estimates[own], len(own)
        situation = Situation(estimates, np.zeros((count, 0)), np.full(count, cell.threshold))
        ruls = setup.method.forecast(np.concatenate(states), situation, setup.params, setup.learned)
        ruls[ruls > setup.params.horizon] = np.inf
        ruls[~np.isnan(estimates["end_of_life_age"])] = 0
        ages = estimates["age"]
        results.append(Forecasts(ages, cell.life - ages, *np.array([quantiles.interval(r, LEVEL) for r in ruls]).T))
    return results


def regenerations(setup: Setup, cells: Sequence[PaperCell]) -> list[Flags]:
    """For each cell, the readings at which the method reports a regeneration."""
    lengths = [len(cell.observations) for cell in cells]
    sizes = np.array([regained for _, _, regained in _steps(setup, track(cells), lengths)])
    return [sizes[:length, row] > 0 for row, length in enumerate(lengths)]


def _steps(setup: Setup, tracks: Sequence[Track], lengths: Sequence[int]) -> Iterator[tuple[int, Records, Floats]]:
    """After each turn of one reading a cell: the method's states, and the size of each regeneration."""
    states = setup.start(len(tracks))["method"].copy()
    for turn in range(max(lengths)):
        regained = np.zeros(len(tracks))
        if rows := [row for row, each in enumerate(tracks) if turn < lengths[row] and each.usable[turn]]:
            readings = np.array([tracks[row].readings[turn] for row in rows])
            states[rows], sizes = setup.method.step(states[rows], readings, setup.params, setup.learned)
            regained[rows] = 0 if sizes is None else sizes
        yield turn, states, regained


def siblings(cells: Sequence[PaperCell]) -> list[Sibling]:
    return [tracked.sibling for tracked in track(cells) if tracked.sibling]
