"""What every section shares: the data, the seeds, and each method with its defaults."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.life import cold
from app.prognostics.method import Method
from app.prognostics.methods.auto import Auto
from app.prognostics.methods.registry import METHODS
from app.prognostics.records import Floats
from benchmarks.accuracy.fleets import read_fleets
from benchmarks.accuracy.simulated import simulated_fleets
from benchmarks.accuracy.tracks import track
from benchmarks.papers import replay
from benchmarks.papers.cells import PaperCell, read
from benchmarks.papers.markdown import percent, spread
from benchmarks.papers.replay import Forecasts


@dataclass(frozen=True)
class Bench:
    data: Path
    seeds: Sequence[int]
    _autos: dict[str, Auto] = field(default_factory=dict)

    def cells(self, fleet: str) -> dict[str, PaperCell]:
        return read(self.data, fleet)

    @cached_property
    def _whole_lives(self) -> dict[str, Any]:
        return {fleet.name: track(fleet).whole_lives() for fleet in (*read_fleets(self.data), *simulated_fleets())}

    def method(self, name: str, fleet: str) -> Method[Any]:
        """`auto` gets a cold-start model that has not seen this fleet, or any other from its laboratory."""
        if name != "auto":
            return METHODS[name]
        family = fleet.split("_")[0]
        if family not in self._autos:
            others = [lives for other, lives in self._whole_lives.items() if other.split("_")[0] != family]
            self._autos[family] = Auto(cold.fit(others))
        return self._autos[family]

    def runs(
        self, method: Method[Any], cells: Sequence[PaperCell], starts: Sequence[Floats], taught: bool, **options: Any
    ) -> list[list[Forecasts]]:
        """For each seed, each cell's forecasts. If taught, after learning from the other cells of its file."""
        untaught = Setup(method, method.params_type(**options))
        if not taught:
            return [replay.forecast(seeded(untaught, seed), cells, starts) for seed in self.seeds]
        setups = [engine.learn(untaught, replay.siblings(self._others(cell), cell.threshold)) for cell in cells]
        trials = list(zip(setups, cells, starts, strict=True))
        return [
            [replay.forecast(seeded(setup, seed), [cell], [ages])[0] for setup, cell, ages in trials]
            for seed in self.seeds
        ]

    def _others(self, cell: PaperCell) -> tuple[PaperCell, ...]:
        return tuple(other for name, other in self.cells(cell.fleet).items() if name != cell.name)

    def rows(
        self,
        name: str,
        published: Sequence[float],
        cells: Sequence[PaperCell],
        starts: Sequence[Floats],
        figures: Callable[[list[Forecasts]], Sequence[float]],
        **options: Any,
    ) -> Iterator[list[str]]:
        """Table rows for one method: the paper's figures, then ours alone and with siblings, each with coverage."""
        label = f"`{name}`" + "".join(f", `{option}={str(value).lower()}`" for option, value in options.items())
        if published:
            yield [label, "paper", *(f"{figure:g}" for figure in published), ""]
        for basis, taught in (("alone", False), ("siblings", True)):
            runs = self.runs(self.method(name, cells[0].fleet), cells, starts, taught, **options)
            held = replay.coverage([forecasts for run in runs for forecasts in run])
            yield ["" if published or taught else label, basis, *spread([figures(run) for run in runs]), percent(held)]


def seeded(setup: Setup, seed: int) -> Setup:
    return replace(setup, params=replace(setup.params, seed=seed))
