"""PF-U (Ma 2021, section 3.2): regeneration is where a reading moves a filter's particles significantly upwards.

The test has its own small filter. It must be loose enough to follow a jump at once, which a filter that learns a fade
rate cannot be; and its power would otherwise change with the number of particles that a user asks for.
"""

from math import sqrt
from statistics import NormalDist

import numpy as np

from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.records import Floats, Records

PARTICLES = 200  # Ma's, as is the level of the test
CRITICAL_SCORE = NormalDist().inv_cdf(1 - 0.01)
# The walk's deviation, in the cell's typical changes between readings, and the least it may be. Chosen so that
# noise alone fires under once in 100 readings, and a rise of 1 % of rated capacity in a quiet cell always does.
WALK_CHANGES = 8.0
LEAST_WALK_SD = 0.015
NOISE_SHARE = 0.7  # measurement noise, as a share of the walk
CHANGE_MEMORY = 30  # readings
FIRST_CHANGE = 0.004

_STATE = np.dtype(
    [
        ("readings", "i8"),
        ("recent", "f8", (2,)),  # the last two capacities, latest first
        ("typical_change", "f8"),
        ("dipped", "?"),  # the last reading was significantly low
        ("since_rise", "i8"),  # readings since the test last found regeneration
        ("rising", "?"),  # in a run of rises that has been reported
        ("particles", "f4", (PARTICLES,)),
    ]
)
# For this many readings after a regeneration, a sharp fall is its decay and not a dip.
DECAY_READINGS = 8


def u_score(cloud: Cloud) -> Floats:
    """Mann-Whitney's U of the weighted particles against the same unweighted, as a normal score (eqs. 8 and 9).

    Positive when the weights favour high capacities. A weight stands for its share of the resampled copies.
    """
    count = cloud.weights.shape[-1]
    ranked = np.take_along_axis(cloud.weights, np.argsort(cloud.particles[:, 0], axis=-1, kind="stable"), axis=-1)
    # A copy beats every particle below its parent, and ties with the parent.
    u: Floats = count * (ranked * (np.arange(count) + 0.5)).sum(axis=-1)
    return (u - count**2 / 2) / sqrt(count**2 * (2 * count + 1) / 12)


def start() -> Records:
    state = np.zeros(1, _STATE)
    state["typical_change"], state["since_rise"] = FIRST_CHANGE, DECAY_READINGS
    return state


def step(states: Records, capacities: Floats, seed: int) -> Floats:
    """Take in one capacity a cell, writing over the states. Returns the size of each regeneration that starts."""
    first = states["readings"] == 0
    states["particles"][first] = states["recent"][first] = capacities[first, None]
    score = _update(states, capacities, Draws(seed, states["readings"], "pf_u/"))

    previous, before = states["recent"].T
    change = capacities - previous
    back_from_dip = states["dipped"] & (capacities - before < change / 2)
    regenerated = (score > CRITICAL_SCORE) & (change > 0) & ~back_from_dip
    sizes = np.where(regenerated & ~states["rising"], change, 0.0)

    states["rising"] = regenerated | (states["rising"] & (change > 0))
    states["since_rise"] = np.where(regenerated, 0, states["since_rise"] + 1)
    states["dipped"] = (score < -CRITICAL_SCORE) & (states["since_rise"] > DECAY_READINGS)
    typical = states["typical_change"]
    bounded_change = np.minimum(np.abs(change), 2.5 * typical + 1e-4)
    states["typical_change"] += ~first * (bounded_change - typical) / np.minimum(states["readings"] + 3, CHANGE_MEMORY)
    states["recent"] = np.stack([capacities, previous], axis=-1)
    states["readings"] += 1
    return sizes


def _update(states: Records, capacities: Floats, draws: Draws) -> Floats:
    walk_sd = np.maximum(WALK_CHANGES * states["typical_change"], LEAST_WALK_SD)
    particles = states["particles"] + walk_sd[:, None] * draws.normal("walk", PARTICLES)
    # Centred on the last reading: chance in the cloud's mean is as large as the rises to be found.
    particles += (states["recent"][:, 0] - particles.mean(axis=-1))[:, None]
    cloud = Cloud.even(particles[:, None]).weighed(capacities, NOISE_SHARE * walk_sd)
    states["particles"] = cloud.resampled(draws)[:, 0]
    return u_score(cloud)
