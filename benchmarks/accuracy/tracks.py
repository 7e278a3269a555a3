"""Steps a fleet through the engine once, and keeps each cell's state at the moments that will be needed."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from math import nan
from pathlib import Path

import numpy as np

from app.prognostics import engine
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from app.prognostics.records import Floats, Records
from benchmarks.accuracy.fleets import CLEAN, Fleet, read_view
from benchmarks.accuracy.regimes import REGIMES, Moment

CACHE = Path.home() / ".cache" / "cellspan" / "accuracy"
PACE_READINGS = 200  # the service's pace of use reflects about this many
_ROOT = Path(__file__).parents[2]
_SOURCES = (
    "app/prognostics/tracking/*.py",
    "app/prognostics/life/sum*.py",
    "app/prognostics/life/remembering.py",
    "app/prognostics/engine.py",
    *(f"benchmarks/accuracy/{name}.py" for name in ("logs", "views", "fleets", "regimes", "tracks")),
)


@dataclass(frozen=True)
class Tracks:
    fleet: Fleet
    states: dict[Moment, Records]
    checkpoints: list[Floats]  # of each cell's whole history

    def hours_per_age(self, moment: Moment) -> float:
        recent = self.fleet.cells[moment[0]].observations[: moment[1]][-PACE_READINGS:]
        days, ageing = np.ptp(recent["calendar_day"]), np.ptp(recent["age"])
        return float(24 * days / ageing) if ageing else nan


def tracked(folder: Path, name: str, view: str = CLEAN) -> Tracks:
    """A fleet tracked for every regime. It is kept on disk until the data or the code that tracks it changes."""
    views_file, _, view_name = view.rpartition(":")
    files = [folder / "fleets.json", folder / f"{name}.csv", *([Path(views_file)] if views_file else [])]
    files += [path for pattern in _SOURCES for path in sorted(_ROOT.glob(pattern))]
    path = CACHE / f"{name}-{view_name}-{sha256(b''.join(map(Path.read_bytes, files))).hexdigest()[:16]}.pickle"
    if path.is_file():
        return pickle.loads(path.read_bytes())
    fleet = read_view(folder, name, view)
    trials = [trial for regime in REGIMES.values() for trial in regime(fleet)]
    tracks = track(fleet, [moment for trial in trials for moment in (*trial.teachers, *trial.questions)])
    CACHE.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".part").write_bytes(pickle.dumps(tracks))
    path.with_suffix(".part").replace(path)
    return tracks


def track(fleet: Fleet, moments: Iterable[Moment]) -> Tracks:
    stops: list[list[int]] = [[0] for _ in fleet.cells]
    for index, readings in sorted(set(moments)):
        stops[index].append(readings)
    setup = engine.Setup(Auto(), Params())
    kept, checkpoints, states = {}, [[] for _ in fleet.cells], setup.start(len(fleet.cells))
    for leg in range(1, max(map(len, stops))):
        moving = [index for index, cell_stops in enumerate(stops) if leg < len(cell_stops)]
        histories = [fleet.cells[i].observations[stops[i][leg - 1] : stops[i][leg]] for i in moving]
        progress = engine.advance(setup, states[moving], histories, np.full(len(moving), fleet.threshold))
        states[moving] = progress.states
        for row, index in enumerate(moving):
            kept[index, stops[index][leg]] = progress.states[row : row + 1]
            checkpoints[index] += progress.checkpoints[row]
    return Tracks(fleet, kept, [np.array(rows) for rows in checkpoints])
