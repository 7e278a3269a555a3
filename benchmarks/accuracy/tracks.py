"""Steps a fleet through the engine once, and keeps each cell's state at the moments that will be needed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from app.prognostics import engine
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from app.prognostics.records import Floats, Records, Sibling
from benchmarks.accuracy.fleets import Fleet
from benchmarks.accuracy.regimes import Moment


@dataclass(frozen=True)
class Tracks:
    fleet: Fleet
    states: dict[Moment, Records]
    checkpoints: list[list[Floats]]

    def siblings(self, moments: Iterable[Moment]) -> list[Sibling]:
        """What the cells could teach at these moments; later checkpoints are dropped by the engine."""
        taught = (engine.as_sibling(self.states[m], self.checkpoints[m[0]], self.fleet.threshold) for m in moments)
        return [sibling for sibling in taught if sibling]

    def whole_lives(self) -> list[Sibling]:
        return self.siblings(_last_moments(self.fleet))


def track(fleet: Fleet, moments: Iterable[Moment] = ()) -> Tracks:
    stops: list[list[int]] = [[0] for _ in fleet.cells]
    for index, readings in sorted({*moments, *_last_moments(fleet)}):
        stops[index].append(readings)
    setup = engine.Setup(Auto(), Params())
    tracks, states = Tracks(fleet, {}, [[] for _ in fleet.cells]), setup.start(len(fleet.cells))
    for leg in range(1, max(map(len, stops))):
        moving = [index for index, cell_stops in enumerate(stops) if leg < len(cell_stops)]
        histories = [fleet.cells[i].observations[stops[i][leg - 1] : stops[i][leg]] for i in moving]
        progress = engine.advance(setup, states[moving], histories, np.full(len(moving), fleet.threshold))
        states[moving] = progress.states
        for row, index in enumerate(moving):
            tracks.states[index, stops[index][leg]] = progress.states[row : row + 1]
            tracks.checkpoints[index] += progress.checkpoints[row]
    return tracks


def _last_moments(fleet: Fleet) -> list[Moment]:
    return [(index, len(cell.observations)) for index, cell in enumerate(fleet.cells)]
