"""What the service's engine hands a method for each cell. Tracking is slow, so it is done once, with seed 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.method import Method, Params, Situation
from app.prognostics.records import OBSERVATION, Flags, Floats, Learned, Records, Sibling
from benchmarks.papers.cells import PaperCell


@dataclass(frozen=True)
class Track:
    """One value a reading."""

    usable: Flags
    readings: Records  # as a method is given them, where usable
    estimates: Records
    sibling: Sibling | None


class _Recorder(Method[Params]):
    """Its state is the latest reading that it was given."""

    params_type = Params

    def start(self, params: Params, learned: Learned | None) -> Records:
        return np.full(1, -1, OBSERVATION)

    def step(
        self, states: Records, observations: Records, params: Params, learned: Learned | None
    ) -> tuple[Records, None]:
        return observations, None

    def forecast(self, states: Records, situation: Situation, params: Params, learned: Learned | None) -> Floats:
        raise NotImplementedError("It only records.")


_tracks: dict[PaperCell, Track] = {}


def track(cells: Sequence[PaperCell]) -> list[Track]:
    if new := [cell for cell in cells if cell not in _tracks]:
        _tracks.update(zip(new, _track_together(new), strict=True))
    return [_tracks[cell] for cell in cells]


def _track_together(cells: list[PaperCell]) -> list[Track]:
    setup, thresholds = Setup(_Recorder(), Params()), np.array([cell.threshold for cell in cells])
    states = setup.start(len(cells))
    given, estimates, checkpoints = ([[] for _ in cells] for _ in range(3))
    for turn in range(max(len(cell.observations) for cell in cells)):
        rows = [row for row, cell in enumerate(cells) if turn < len(cell.observations)]
        histories = [cells[row].observations[turn : turn + 1] for row in rows]
        progress = engine.advance(setup, states[rows], histories, thresholds[rows])
        states[rows] = progress.states
        latest = zip(progress.states["method"].copy(), progress.states["estimate"].copy(), strict=True)
        for row, (reading, estimate), taken in zip(rows, latest, progress.checkpoints, strict=True):
            given[row].append(reading)
            estimates[row].append(estimate)
            checkpoints[row] += taken
    tracks = []
    for row, cell in enumerate(cells):
        readings, sibling = np.array(given[row]), engine.as_sibling(states[[row]], checkpoints[row], cell.threshold)
        tracks.append(Track(readings["age"] == cell.observations["age"], readings, np.array(estimates[row]), sibling))
    return tracks
