"""Steps cells through their readings with the service's engine, and forecasts each without its own future."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.backtest.fleet import Cell, Fleet
from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.method import Method
from app.prognostics.methods.auto import Auto
from app.prognostics.records import Event, EventType, Floats, Records

# With this few finished cells, each is held out alone. With more, a fifth is held out at a time.
MOST_CELLS_HELD_OUT_ALONE = 8
FOLDS = 5

# Called with the name of the work in hand and the share of it that is done.
OnProgress = Callable[[str, float], None]


@dataclass(frozen=True)
class Forecasts:
    """One method's forecasts of one cell, at the cell's origins."""

    cell: Cell
    life: float
    quantiles: Floats  # (origins, probabilities)
    estimates: Records  # (origins,) of ESTIMATE
    regenerations: list[Event]

    @property
    def ages(self) -> Floats:
        ages: Floats = self.estimates["age"]
        return ages


@dataclass
class _Trace:
    """A cell's state at each origin and, last, after all its readings."""

    states: list[Records] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    checkpoints: list[Floats] = field(default_factory=list)


def folds(fleet: Fleet) -> list[list[Cell]]:
    """The finished cells, in the groups that are held out together."""
    count = len(fleet.finished) if len(fleet.finished) <= MOST_CELLS_HELD_OUT_ALONE else FOLDS
    return [fleet.finished[fold::count] for fold in range(count)]


def replay(
    fleet: Fleet, methods: Sequence[Method[Any]], on_progress: OnProgress = lambda work, share: None
) -> dict[str, list[Forecasts]]:
    """Each method's forecasts of each finished cell, after learning from the cells outside that cell's fold."""
    # What a cell teaches comes from the tracker alone, so one pass serves every method.
    tracking = Setup(Auto(), Auto.params_type())
    tracked = _trace(tracking, fleet.cells, fleet.threshold, lambda share: on_progress("tracking", share))
    siblings = {
        cell: sibling
        for cell, trace in tracked.items()
        if (sibling := engine.as_sibling(trace.states[-1], trace.checkpoints, fleet.threshold))
    }
    groups = folds(fleet)
    results = {}
    for method in methods:
        forecasts = {}
        for number, held_out in enumerate(groups):

            def report(share: float, name: str = method.name, number: int = number) -> None:
                on_progress(name, (number + share) / len(groups))

            setup = Setup(method, method.params_type())
            if teachers := [sibling for cell, sibling in siblings.items() if cell not in held_out]:
                setup = engine.learn(setup, teachers)
            if isinstance(method, Auto) and not method.learning_changes_state:
                traces = tracked
            else:
                traces = _trace(setup, held_out, fleet.threshold, lambda share: report(share / 2))
            for done, cell in enumerate(held_out, 1):
                forecasts[cell] = _forecast(setup, cell, traces[cell], fleet.threshold)
                report(0.5 + done / len(held_out) / 2)
        results[method.name] = [forecasts[cell] for cell in fleet.finished]
    return results


def _trace(
    setup: Setup, cells: Sequence[Cell], threshold: float, on_progress: Callable[[float], None]
) -> dict[Cell, _Trace]:
    """All cells step together, in legs that end at their origins."""
    legs = [np.split(cell.observations, [origin + 1 for origin in cell.origins]) for cell in cells]
    traces = [_Trace() for _ in cells]
    states, turns = setup.start(len(cells)), max(map(len, legs))
    for turn in range(turns):
        going = [row for row, own in enumerate(legs) if turn < len(own)]
        histories = [legs[row][turn] for row in going]
        progress = engine.advance(setup, states[going], histories, np.full(len(going), threshold))
        states[going] = progress.states
        for row, events, checkpoints in zip(going, progress.events, progress.checkpoints, strict=True):
            traces[row].states.append(states[[row]])
            traces[row].events += events
            traces[row].checkpoints += checkpoints
        on_progress((turn + 1) / turns)
    return dict(zip(cells, traces, strict=True))


def _forecast(setup: Setup, cell: Cell, trace: _Trace, threshold: float) -> Forecasts:
    assert cell.life is not None
    states = np.concatenate(trace.states[:-1])
    quantiles = engine.forecast(setup, states, np.full(len(states), threshold))
    regenerations = [event for event in engine.standing(trace.events) if event.type == EventType.REGENERATION]
    return Forecasts(cell, cell.life, quantiles, states["estimate"].copy(), regenerations)
