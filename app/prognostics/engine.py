"""Advances batches of cells and forecasts them. The service, the backtest and the benchmarks all run this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from math import isnan
from typing import Any

import numpy as np

from app.prognostics.background import NO_BACKGROUND, Background
from app.prognostics.life import summary
from app.prognostics.method import Method, Params, Situation
from app.prognostics.quantiles import PROBABILITIES
from app.prognostics.records import ESTIMATE, Event, EventType, Floats, Learned, Records, Sibling
from app.prognostics.tracking import tracker

# A summary is kept each time age grows by this share: about 200 of them in 5,000 cycles.
CHECKPOINT_GROWTH = 0.03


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
            "next_checkpoint_age": np.zeros(1),
        }
        state = np.zeros(1, [(name, part.dtype) for name, part in parts.items()])
        for name, part in parts.items():
            state[name] = part
        return state

    def start(self, cells: int) -> Records:
        return np.repeat(self.blank, cells)


@dataclass(frozen=True)
class Progress:
    """New states, and for each cell what happened on the way there, in order."""

    states: Records
    events: list[list[Event]]
    checkpoints: list[list[Floats]]


def advance(setup: Setup, states: Records, histories: Sequence[Records], thresholds: Floats) -> Progress:
    """Step each cell through its own new observations, all cells together."""
    lengths = np.array([len(history) for history in histories])
    # Longest first, so that the cells still stepping are always a leading slice.
    order = np.argsort(-lengths, kind="stable")
    first_rows = (np.cumsum(lengths) - lengths)[order]
    observations = np.frombuffer(b"".join(history.tobytes() for history in histories), histories[0].dtype)
    states, thresholds, lengths = states[order], thresholds[order], lengths[order]
    events: list[list[Event]] = [[] for _ in histories]
    checkpoints: list[list[Floats]] = [[] for _ in histories]
    for turn in range(lengths[0]):
        count = np.count_nonzero(lengths > turn)
        stepping = states[:count]
        for row, event in _step(setup, stepping, observations[first_rows[:count] + turn], thresholds[:count]):
            events[order[row]].append(event)
        for row, checkpoint in _take_checkpoints(stepping):
            checkpoints[order[row]].append(checkpoint)
    return Progress(states[np.argsort(order)], events, checkpoints)


def _step(setup: Setup, states: Records, observations: Records, thresholds: Floats) -> list[tuple[int, Event]]:
    """Take in one observation a cell, writing over the engine's own copy of the states."""
    tracked = tracker.step(states["tracker"], observations, thresholds, setup.params.seed)
    states["tracker"], states["estimate"] = tracked.states, tracked.estimates
    states["memory"] = summary.step(states["memory"], tracked.estimates, observations, tracked.usable)

    events = tracked.events
    if setup.method.detects_regeneration(setup.params):
        events = [(row, event) for row, event in events if event.type != EventType.REGENERATION]
    usable = np.flatnonzero(tracked.usable)
    if usable.size:
        clean = observations[usable]
        clean["capacity"] -= tracked.estimates["shift"][usable]
        states["method"][usable], regained = setup.method.step(
            states["method"][usable], clean, setup.params, setup.learned
        )
        if regained is not None:
            events += [
                (int(usable[row]), Event(EventType.REGENERATION, float(clean["age"][row]), float(regained[row])))
                for row in np.flatnonzero(regained)
            ]
    return events


def _take_checkpoints(states: Records) -> list[tuple[int, Floats]]:
    ages = states["estimate"]["age"]
    due = np.flatnonzero(ages >= states["next_checkpoint_age"])
    if not due.size:
        return []
    states["next_checkpoint_age"][due] = ages[due] * (1 + CHECKPOINT_GROWTH)
    return list(zip(due.tolist(), summary.summarise(states["memory"][due], states["estimate"][due]), strict=True))


def summarise(states: Records) -> Floats:
    return summary.summarise(states["memory"], states["estimate"])


def estimates_of(setup: Setup, states: Records) -> Records:
    """Where each cell stands, as it is reported."""
    estimates: Records = states["estimate"]
    return estimates


def forecast(setup: Setup, states: Records, thresholds: Floats, backgrounds: Sequence[Background] = ()) -> Floats:
    """RUL quantiles (cells, probabilities): 0 at end of life, infinity beyond the horizon, NaN while warming up."""
    estimates = states["estimate"]
    ended = ~np.isnan(estimates["end_of_life_age"])
    quantiles = np.full((len(states), len(PROBABILITIES)), np.nan)
    quantiles[ended] = 0
    alive = ~ended & (estimates["readings"] > 0)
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
    if estimate["doubtful"] or not len(checkpoints):
        return None
    rows = np.array(checkpoints)
    rows = np.vstack([rows[rows[:, 0] < estimate["age"]], summarise(state)])
    life = float(estimate["end_of_life_age"])
    return Sibling(rows, threshold, None if isnan(life) else life, background)


def learn(setup: Setup, siblings: Sequence[Sibling]) -> Setup:
    """The same settings, with what these cells teach."""
    return replace(setup, learned=setup.method.learn(siblings, setup.params))
