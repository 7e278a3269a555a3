"""What every section shares: the data, the seeds, and the three rows of a figure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.method import Method
from app.prognostics.methods.registry import METHODS, with_defaults
from app.prognostics.records import Floats
from benchmarks.papers import replay
from benchmarks.papers.cells import PaperCell, read
from benchmarks.papers.markdown import label, percent, spread
from benchmarks.papers.replay import Forecasts

INTERVAL_COLUMNS = ("Coverage", "Width")


@dataclass(frozen=True)
class Trial:
    """A paper's experiment."""

    cells: Sequence[PaperCell]
    starts: Sequence[Floats]  # the ages from which each cell is forecast
    figures: Callable[[list[Forecasts]], Sequence[float]]
    teachers: Sequence[PaperCell] = ()
    width_of: slice | None = None  # which forecasts the width is taken over; by default all


@dataclass(frozen=True)
class Bench:
    data: Path
    seeds: Sequence[int]

    def cells(self, fleet: str) -> dict[str, PaperCell]:
        return read(self.data, fleet)

    def runs(self, method: Method[Any], trial: Trial, **options: Any) -> list[list[Forecasts]]:
        """For each seed, each cell's forecasts."""
        setup = setup_of(method, **options)
        if trial.teachers:
            setup = engine.learn(setup, replay.siblings(trial.teachers))
        seeded = (replace(setup, params=replace(setup.params, seed=seed)) for seed in self.seeds)
        return [replay.forecast(each, trial.cells, trial.starts) for each in seeded]

    def row(self, name: str, trial: Trial, **options: Any) -> list[str]:
        """The trial's figures, then the coverage and median width of the 90 % intervals."""
        runs = self.runs(METHODS[name], trial, **options)
        forecasts = [each for run in runs for each in run]
        width = np.median(np.hstack([each.widths[trial.width_of or slice(None)] for each in forecasts]))
        figures = spread([trial.figures(run) for run in runs])
        return [*figures, percent(replay.coverage(forecasts)), *spread([[width]], 0)]

    def rows(
        self, name: str, paper: Sequence[float], trial: Trial, paper_width: float | None = None, **options: Any
    ) -> Iterator[list[str]]:
        """The paper's figures, ours as published, and ours tuned."""
        width = "" if paper_width is None else f"{paper_width:g}"
        yield [label(name, options), "paper", *(f"{figure:g}" for figure in paper), "", width]
        yield ["", "as published", *self.row(name, trial, as_published=True, **options)]
        yield ["", "tuned", *self.row(name, trial, **options)]

    def variant(self, name: str, trial: Trial, **options: Any) -> list[str]:
        """One more row, as published but for these options."""
        return [label(name, options), "as published", *self.row(name, trial, as_published=True, **options)]


def setup_of(method: Method[Any], **options: Any) -> Setup:
    return Setup(method, method.params_type(**with_defaults(method, options)))
