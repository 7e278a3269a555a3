"""PF-U (Ma 2021, section 3.2): regeneration is where a reading moves a filter's particles significantly upwards.

The test has its own small filter. It must be loose enough to follow a jump at once, which a filter that learns a fade
rate cannot be; and its power would otherwise change with the number of particles that a user asks for.
"""

from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist
from typing import Protocol

import numpy as np

from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.records import Floats, Records

PARTICLES = 200  # Ma's, as is the level of the test
CRITICAL_SCORE = NormalDist().inv_cdf(1 - 0.01)
# The walk's deviation, in multiples of the cell's scatter, and the least it may be. Chosen so that noise alone fires
# under once in 100 readings, while a rise of 1 % of rated capacity fires on NASA's cells.
WALK_SCATTERS = 2.45
LEAST_WALK_SD = 0.004
NOISE_WALKS = 2.8  # measurement noise; gives a gain of 0.3, at which two slight rises in a row add up
FIRST_SCATTER = 0.004
MEMORY = 30  # readings, of drift and scatter
LARGEST_SURPRISE = 2.5  # in scatters; a regeneration must not pass for noise
DECAY_READINGS = 8  # for this long after a regeneration, a sharp fall is its decay and not a dip

_STATE = np.dtype(
    [
        ("readings", "i8"),
        ("recent", "f8", (2,)),  # the last two capacities, latest first
        ("level", "f8"),  # where the cloud is centred
        ("drift", "f8"),  # the usual change between readings
        ("scatter", "f8"),  # mean distance of a change from the drift
        ("dipped", "?"),  # the last reading was significantly low
        ("since_regeneration", "i8"),  # readings since the test last found regeneration
        ("rising", "?"),  # in a run of rises that has been reported
        ("particles", "f4", (PARTICLES,)),
    ]
)


def u_score(cloud: Cloud) -> Floats:
    """Mann-Whitney's U of the weighted particles against the same unweighted, as a normal score (eqs. 8 and 9).

    Positive when the weights favour high capacities. A weight stands for its share of the resampled copies.
    """
    count = cloud.weights.shape[-1]
    ranked = np.take_along_axis(cloud.weights, np.argsort(cloud.particles[:, 0], axis=-1, kind="stable"), axis=-1)
    # A copy beats every particle below its parent, and ties with the parent.
    u = count * (ranked * (np.arange(count) + 0.5)).sum(axis=-1)
    score: Floats = (u - count**2 / 2) / sqrt(count**2 * (2 * count + 1) / 12)
    return score


class Detector(Protocol):
    def start(self) -> Records:
        """State (1,) of a cell with no readings. Its `since_regeneration` is 0 at a regeneration."""

    def step(self, states: Records, observations: Records) -> Floats:
        """Take in one observation a cell, writing over the states. Returns each new regeneration's size."""


@dataclass(frozen=True)
class PfU:
    seed: int

    def start(self) -> Records:
        state = np.zeros(1, _STATE)
        state["scatter"], state["since_regeneration"] = FIRST_SCATTER, DECAY_READINGS
        return state

    def step(self, states: Records, observations: Records) -> Floats:
        return _step(states, observations["capacity"], self.seed)


def _step(states: Records, capacities: Floats, seed: int) -> Floats:
    first = states["readings"] == 0
    states["recent"][first], states["level"][first] = capacities[first, None], capacities[first]
    draws = Draws(seed, states["readings"], "pf_u/")
    cloud = _updated(states, capacities, draws)
    score = u_score(cloud)

    previous, before = states["recent"].T
    change = capacities - previous
    back_from_dip = states["dipped"] & (capacities - before < change / 2)
    regenerated = (score > CRITICAL_SCORE) & (change > states["scatter"]) & ~back_from_dip
    # A run of rises is one regeneration, reported once.
    sizes = np.where(regenerated & ~states["rising"], capacities - np.minimum(previous, states["level"]), 0.0)

    states["rising"] = regenerated | (states["rising"] & (change > 0))
    states["since_regeneration"] = np.where(regenerated, 0, states["since_regeneration"] + 1)
    states["dipped"] = (score < -CRITICAL_SCORE) & (states["since_regeneration"] > DECAY_READINGS)
    # A cloud left above a fall would hide the next rise, and one left below a jump would find it again.
    states["level"] = np.where(score > CRITICAL_SCORE, capacities, np.minimum(capacities, cloud.capacity))
    states["particles"] = cloud.resampled(draws)[:, 0]
    _learn_scatter(states, change)
    states["recent"] = np.stack([capacities, previous], axis=-1)
    states["readings"] += 1
    return sizes


def _updated(states: Records, capacities: Floats, draws: Draws) -> Cloud:
    walk_sd = np.maximum(WALK_SCATTERS * states["scatter"], LEAST_WALK_SD)
    particles = states["particles"] + walk_sd[:, None] * draws.normal("walk", PARTICLES)
    particles += (states["level"] + states["drift"] - particles.mean(axis=-1))[:, None]
    return Cloud.even(particles[:, None]).weighed(capacities, NOISE_WALKS * walk_sd)


def _learn_scatter(states: Records, change: Floats) -> None:
    limit = LARGEST_SURPRISE * states["scatter"] + 1e-4
    surprise = np.maximum(np.minimum(change - states["drift"], limit), -limit)
    share = (states["readings"] > 0) / np.minimum(states["readings"] + 3, MEMORY)
    states["drift"] += share * surprise
    states["scatter"] += share * (np.abs(surprise) - states["scatter"])
