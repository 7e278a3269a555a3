"""Steps cells through their readings with the service's engine, and forecasts each without its own future."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from app.backtest.fleet import CellHistory, Fleet
from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.methods.auto import Auto
from app.prognostics.records import Event, EventType, Flags, Floats, Records, Sibling

# With this few finished cells, each is held out alone. With more, a fifth is held out at a time.
MOST_CELLS_HELD_OUT_ALONE = 8
FOLDS = 5

# Called with the name of the work in hand and the further share of it that has just been done.
OnProgress = Callable[[str, float], None]


@dataclass(frozen=True)
class Forecasts:
    """One method's forecasts of one cell, at the cell's origins."""

    cell: CellHistory
    life: float
    quantiles: Floats  # (origins, probabilities)
    estimates: Records  # (origins,) of ESTIMATE
    regenerations: list[Event]

    @property
    def ages(self) -> Floats:
        ages: Floats = self.estimates["age"]
        return ages

    def among(self, origins: set[int]) -> Flags:
        return np.isin(self.cell.origins, list(origins))


@dataclass
class _Trace:
    """A cell's state at each origin and, last, after all its readings."""

    states: list[Records] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    checkpoints: list[Floats] = field(default_factory=list)


def folds(fleet: Fleet) -> list[list[CellHistory]]:
    """The finished cells, in the groups that are held out together."""
    count = len(fleet.finished) if len(fleet.finished) <= MOST_CELLS_HELD_OUT_ALONE else FOLDS
    return [fleet.finished[fold::count] for fold in range(count)]


def replay(
    fleet: Fleet, setups: Mapping[str, Setup], on_progress: OnProgress = lambda work, share: None
) -> dict[str, list[Forecasts]]:
    """Each named setup's forecasts of each finished cell, after learning from the cells outside that cell's fold."""
    # What a cell teaches comes from the tracker alone, so one pass serves every method.
    tracking = Setup(Auto(), Auto.params_type())
    tracked = _trace(
        tracking, fleet.cells, fleet.threshold, lambda cells: on_progress("tracking", cells / len(fleet.cells))
    )
    siblings = {
        cell: sibling
        for cell, trace in tracked.items()
        if (
            sibling := engine.as_sibling(
                trace.states[-1], trace.checkpoints, fleet.threshold, fleet.background(cell, -1)
            )
        )
    }
    return {
        name: _replay_method(fleet, setup, siblings, tracked, partial(on_progress, name))
        for name, setup in setups.items()
    }


def _replay_method(
    fleet: Fleet,
    untaught: Setup,
    siblings: dict[CellHistory, Sibling],
    tracked: dict[CellHistory, _Trace],
    on_progress: Callable[[float], None],
) -> list[Forecasts]:
    method, forecasts = untaught.method, {}

    def count(cells: float) -> None:
        on_progress(cells / (2 * len(fleet.finished)))  # a cell counts once when stepped and once when forecast

    # Where learning leaves the states alone, the folds can step together, which is several times faster.
    traces = tracked
    is_tracked = isinstance(method, Auto) and untaught.params == Auto.params_type()
    if not method.learning_changes_state and not is_tracked:
        traces = _trace(untaught, fleet.finished, fleet.threshold, count)
    for held_out in folds(fleet):
        teachers = [sibling for cell, sibling in siblings.items() if cell not in held_out]
        setup = engine.learn(untaught, teachers) if teachers else untaught
        if method.learning_changes_state:
            traces = _trace(setup, held_out, fleet.threshold, count)
        for cell in held_out:
            forecasts[cell] = _forecast(setup, cell, traces[cell], fleet)
            count(2 if traces is tracked else 1)
    return [forecasts[cell] for cell in fleet.finished]


def _trace(
    setup: Setup, cells: Sequence[CellHistory], threshold: float, on_cells_done: Callable[[float], None]
) -> dict[CellHistory, _Trace]:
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
        on_cells_done(len(cells) / turns)
    return dict(zip(cells, traces, strict=True))


def _forecast(setup: Setup, cell: CellHistory, trace: _Trace, fleet: Fleet) -> Forecasts:
    assert cell.life is not None
    states = np.concatenate(trace.states[:-1])
    backgrounds = [fleet.background(cell, origin) for origin in cell.origins]
    quantiles = engine.forecast(setup, states, np.full(len(states), fleet.threshold), backgrounds)
    regenerations = [event for event in engine.standing(trace.events) if event.type == EventType.REGENERATION]
    return Forecasts(cell, cell.life, quantiles, engine.estimates_of(setup, states).copy(), regenerations)
