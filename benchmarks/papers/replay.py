"""Runs cells through the service's engine, tracker and all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from app.prognostics import engine, metrics, quantiles
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from app.prognostics.records import EventType, Floats, Sibling
from benchmarks.papers.cells import PaperCell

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


def coverage(forecasts: Sequence[Forecasts]) -> float:
    truth, lower, upper = np.hstack([[part.truth, part.lower, part.upper] for part in forecasts])
    return metrics.coverage(truth, lower, upper)


def forecast(setup: Setup, cells: Sequence[PaperCell], starts: Sequence[Floats]) -> list[Forecasts]:
    """Each cell's forecasts from its latest reading at each of its starting ages."""
    counts = [
        np.searchsorted(cell.observations["age"], ages, "right") for cell, ages in zip(cells, starts, strict=True)
    ]
    legs = [np.split(cell.observations, ends)[:-1] for cell, ends in zip(cells, counts, strict=True)]
    thresholds = np.array([cell.threshold for cell in cells])
    states, kept = setup.start(len(cells)), [[] for _ in cells]
    for turn in range(max(map(len, legs))):
        going = [row for row, own in enumerate(legs) if turn < len(own)]
        histories = [legs[row][turn] for row in going]
        states[going] = engine.advance(setup, states[going], histories, thresholds[going]).states
        for row in going:
            kept[row].append(states[[row]])

    results = []
    for cell, origins in zip(cells, map(np.concatenate, kept), strict=True):
        ruls = engine.forecast(setup, origins, np.full(len(origins), cell.threshold))
        ages = origins["estimate"]["age"]
        results.append(Forecasts(ages, cell.life - ages, *np.array([quantiles.interval(r, LEVEL) for r in ruls]).T))
    return results


def detection(setup: Setup, cell: PaperCell, readings: int | None = None) -> metrics.Detection:
    """How well the regeneration events of the first readings match the rises in them."""
    history = cell.observations[:readings]
    (events,) = engine.advance(setup, setup.start(1), [history], np.array([cell.threshold])).events
    ages = [event.age for event in engine.standing(events) if event.type == EventType.REGENERATION]
    return metrics.detection(history["capacity"], np.isin(history["age"], ages))


@cache
def siblings(cells: tuple[PaperCell, ...], threshold: float) -> list[Sibling]:
    """What these cells' whole histories teach. That comes from the tracker, and is the same for every method."""
    setup = Setup(METHODS["auto"], METHODS["auto"].params_type())
    histories = [cell.observations for cell in cells]
    progress = engine.advance(setup, setup.start(len(cells)), histories, np.full(len(cells), threshold))
    taught = (
        engine.as_sibling(progress.states[[row]], progress.checkpoints[row], threshold) for row in range(len(cells))
    )
    return [sibling for sibling in taught if sibling is not None]
