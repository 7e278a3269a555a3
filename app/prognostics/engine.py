"""Advances batches of cells and forecasts them. The service, the backtest and the benchmarks all run this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from math import isnan
from operator import itemgetter
from typing import Any

import numpy as np

from app.prognostics.background import NO_BACKGROUND, Background
from app.prognostics.life import summary
from app.prognostics.life.remembering import remember
from app.prognostics.life.sums import Indices
from app.prognostics.method import Method, Params, Situation
from app.prognostics.quantiles import PROBABILITIES
from app.prognostics.records import ESTIMATE, Event, EventType, Floats, Learned, Records, Sibling
from app.prognostics.tracking import pooling, tracker

_REVERSIBLE = "reversible"  # the name of the tracker's cohort prior among what was learned


@dataclass(frozen=True)
class Setup:
    """The settings that a batch of cells shares."""

    method: Method[Any]
    params: Params
    learned: Learned | None = None

    @cached_property
    def blank(self) -> Records:
        """State (1,) of a cell with no readings."""
        estimate = np.zeros(1, ESTIMATE)
        estimate["end_of_life_age"] = np.nan
        parts = {
            "tracker": tracker.start(),
            "memory": summary.start(),
            "method": self.method.start(self.params, self.learned),
            "estimate": estimate,
        }
        state = np.zeros(1, [(name, part.dtype) for name, part in parts.items()])
        for name, part in parts.items():
            state[name] = part
        return state

    @cached_property
    def opaque(self) -> np.dtype[np.void]:
        """A state's layout, with each part as plain bytes."""
        return np.dtype([(name, f"V{self.blank[name].itemsize}") for name in self.blank.dtype.names or ()])

    def start(self, cells: int) -> Records:
        return np.repeat(self.blank, cells)


@dataclass(frozen=True)
class Progress:
    """New states, and for each cell what happened on the way there, in order."""

    states: Records
    events: list[list[Event]]
    checkpoints: list[list[Floats]]


def advance(setup: Setup, states: Records, histories: Sequence[Records], thresholds: Floats) -> Progress:
    """Take each cell through its own new observations, all cells together."""
    lengths = np.array([len(history) for history in histories])
    observations = np.frombuffer(b"".join(history.tobytes() for history in histories), histories[0].dtype)
    tracked = tracker.advance(states["tracker"], observations, lengths, thresholds, setup.params.seed)
    memories, checkpoints = remember(states["memory"], states["estimate"], observations, lengths, tracked)
    # Copying the parts as plain bytes is far quicker than field by field.
    parts, stepped = states.view(setup.opaque).copy(), lengths > 0
    parts["tracker"], parts["memory"] = _as_bytes(tracked.states), _as_bytes(memories)
    parts["estimate"][stepped] = _as_bytes(tracked.estimates)[lengths.cumsum()[stepped] - 1]
    states, found, cells = parts.view(states.dtype), tracked.events, np.arange(len(lengths)).repeat(lengths)

    if setup.method.detects_regeneration(setup.params):
        found = [(row, event) for row, event in found if event.type != EventType.REGENERATION]
    if setup.method.keeps_state:
        clean = observations.copy()
        clean["capacity"] = tracked.corrected - tracked.estimates["shift"]
        found = [*found, *_step_method(setup, states["method"], clean, np.flatnonzero(tracked.usable), cells)]
    events: list[list[Event]] = [[] for _ in histories]
    for row, event in sorted(found, key=itemgetter(0)):
        events[cells[row]].append(event)
    return Progress(states, events, checkpoints)


def _as_bytes(records: Records) -> Records:
    return records.view(f"V{records.itemsize}")


def _step_method(
    setup: Setup, states: Records, observations: Records, rows: Indices, cells: Indices
) -> Iterator[tuple[int, Event]]:
    """Give the method these rows, one from each cell at a time, writing over `states`. Yields its regenerations."""
    turns = np.arange(len(rows)) - np.searchsorted(cells[rows], cells[rows])
    for turn in np.split(rows[np.argsort(turns, kind="stable")], np.cumsum(np.bincount(turns)))[:-1]:
        going = cells[turn]
        states[going], regained = setup.method.step(states[going], observations[turn], setup.params, setup.learned)
        if regained is not None:
            for row, size in zip(turn[regained != 0].tolist(), regained[regained != 0].tolist(), strict=True):
                yield row, Event(EventType.REGENERATION, float(observations["age"][row]), size)


def summarise(states: Records) -> Floats:
    return summary.summarise(states["memory"], states["estimate"])


def estimates_of(setup: Setup, states: Records) -> Records:
    """Where each cell stands, with what its cohort knows of the effect of temperature."""
    estimates: Records = states["estimate"]
    if setup.learned and _REVERSIBLE in setup.learned:
        return pooling.condition(estimates, states["tracker"], setup.learned[_REVERSIBLE])
    return estimates


def forecast(setup: Setup, states: Records, thresholds: Floats, backgrounds: Sequence[Background] = ()) -> Floats:
    """RUL quantiles (cells, probabilities): 0 at end of life, infinity beyond the horizon, NaN while warming up."""
    estimates = states["estimate"]
    ended = ~np.isnan(estimates["end_of_life_age"])
    quantiles = np.full((len(states), len(PROBABILITIES)), np.nan)
    quantiles[ended] = 0
    alive = ~ended & (estimates["trusted"] > 0)
    if alive.any():
        living = states if alive.all() else states[alive]
        known = list(compress(backgrounds, alive.tolist()))
        situation = Situation(living["estimate"], summarise(living), thresholds[alive], known)
        quantiles[alive] = setup.method.forecast(living["method"], situation, setup.params, setup.learned)
    return np.where(quantiles > setup.params.horizon, np.inf, np.maximum(quantiles, 0))


def standing(events: Sequence[Event]) -> list[Event]:
    """Each event as last revised, without those that were retracted."""
    latest = {(event.type, event.age): event for event in events}
    return sorted((event for event in latest.values() if not event.retracted), key=lambda e: (e.age, e.type))


def as_sibling(
    state: Records, checkpoints: Sequence[Floats], threshold: float, background: Background = NO_BACKGROUND
) -> Sibling | None:
    """What a cell, of state (1,), can teach. A doubtful death teaches nothing."""
    estimate = state["estimate"][0]
    if estimate["doubtful"] or not estimate["trusted"] or not len(checkpoints):
        return None
    rows = np.array(checkpoints)
    rows = np.vstack([rows[rows[:, 0] < estimate["age"]], summarise(state)])
    life = float(estimate["end_of_life_age"])
    return Sibling(rows, threshold, None if isnan(life) else life, background, pooling.evidence(state["tracker"])[0])


def learn(setup: Setup, siblings: Sequence[Sibling]) -> Setup:
    """The same settings, with what these cells teach."""
    learned = setup.method.learn(siblings, setup.params)
    if learned is not None:
        learned = learned | {_REVERSIBLE: pooling.cohort_prior([sibling.temperature_evidence for sibling in siblings])}
    return replace(setup, learned=learned)
