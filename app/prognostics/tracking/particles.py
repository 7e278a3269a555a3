"""A Rao-Blackwellised particle filter (Doucet et al. 2000) over health, fade rate and recoverable capacity.

A reading is health + recoverable + noise. Each particle is a guess at how rough the cell is: how fast its fade
rate changes, how far its health wanders, and how noisy its readings are. Given that guess the three quantities
have Kalman moments, which need no sampling. That is why a few dozen particles are enough.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Flags, Floats

PARTICLES = 32

# Rows of a cloud, which is (rows, cells, particles) here and (rows, particles) in a cell's state.
HEALTH, FADE, RECOVERABLE = 0, 1, 2
HEALTH_VAR, FADE_VAR, RECOVERABLE_VAR, HEALTH_FADE, HEALTH_RECOVERABLE, FADE_RECOVERABLE = 3, 4, 5, 6, 7, 8
NOISE_VAR, AGILITY, WANDER, LOG_WEIGHT = 9, 10, 11, 12
ROWS = 13
MEANS, VARIANCES, COVARIANCES, ROUGHNESS = slice(0, 3), slice(3, 6), slice(3, 9), slice(10, 12)
# The two quantities that each row of COVARIANCES relates.
LEFT, RIGHT = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])

# The next group was chosen by the likelihood of each next reading on the public fleets, in round figures.
# AGILITY and WANDER are standard normal scores; these are the medians and log spreads that they stand for.
TYPICAL_AGILITY, AGILITY_SPREAD = 0.6, 1.0  # relative change of the fade rate while age doubles
TYPICAL_WANDER, WANDER_SPREAD = 0.25, 1.0  # step of health between readings, as a share of the noise
ROUGHNESS_PERSISTENCE = 0.98  # from one reading to the next
TYPICAL_LOSS = 0.05  # over a cell's age so far; lets a flat cell begin to fade
YOUTH = 30.0  # added to age, so that a new cell's time scale is not zero
NOISE_MEMORY = 40  # readings
FIRST_NOISE, FIRST_NOISE_READINGS = 0.004, 3  # the prior on the noise, and its worth
LEAST_NOISE = 1e-4  # keeps a constant series from collapsing the variances
LARGEST_SURPRISE = 6.0  # squared misses count for at most this many variances in the noise

# NASA's cells lose what a rest gave back in about six cycles, unevenly.
RECOVERY_TIME, RECOVERY_UNEVENNESS = 6.0, 0.2

# A reading is ordinary, wild, a lasting step in health, or a regeneration. Wild ones give the heavy tails.
WILD_CHANCE, STEP_DOWN_CHANCE, STEP_UP_CHANCE = 0.02, 0.005, 0.001
WILD_SD, STEP_SD, REGENERATION_SD = 0.01, 0.005, 0.025
UNUSUAL_VARIANCES = 16.0  # on top of those sizes, so that unusual stays unusual for a noisy cell

DRAW_PERIOD = 251


@dataclass(frozen=True)
class Belief:
    """Weighted moments of a cloud, each (cells,)."""

    health: Floats
    fade_rate: Floats
    recoverable: Floats
    health_sd: Floats
    fade_rate_sd: Floats
    noise_sd: Floats


def start() -> Floats:
    """One cell's cloud, with roughness spread evenly over its prior by a sunflower spiral."""
    cloud = np.zeros((ROWS, PARTICLES))
    index = np.arange(PARTICLES)
    radius, angle = np.sqrt(-2 * np.log((index + 0.5) / PARTICLES)), index * np.pi * (3 - np.sqrt(5))
    cloud[AGILITY], cloud[WANDER] = radius * np.cos(angle), radius * np.sin(angle)
    cloud[NOISE_VAR] = FIRST_NOISE**2
    cloud[LOG_WEIGHT] = -np.log(PARTICLES)
    return cloud


def place(cloud: Floats, health: float, health_sd: float, fade_rate: float, fade_rate_sd: float) -> None:
    """Move all of one cell's particles to a new trend. They keep their roughness."""
    cloud[MEANS] = cloud[COVARIANCES] = 0
    cloud[HEALTH], cloud[HEALTH_VAR] = health, health_sd**2
    cloud[FADE], cloud[FADE_VAR] = fade_rate, fade_rate_sd**2


@lru_cache(maxsize=16)
def _draws(seed: int) -> tuple[Floats, Floats]:
    """Roughness steps and resampling offsets, looked up by a cell's count of readings and so alike in any batch."""
    random = np.random.default_rng(seed)
    steps = random.standard_normal((2, DRAW_PERIOD, PARTICLES))
    steps -= steps.mean(axis=-1, keepdims=True)
    return steps * np.sqrt(1 - ROUGHNESS_PERSISTENCE**2), random.random(DRAW_PERIOD)


def predict(cloud: Floats, ages: Floats, gaps: Floats, counts: NDArray[np.int64], seed: int) -> None:
    """Carry clouds forward by `gaps`, in place. The fade rate is a random walk on a time scale of the cell's age."""
    cloud[ROUGHNESS] = ROUGHNESS_PERSISTENCE * cloud[ROUGHNESS] + _draws(seed)[0][:, counts % DRAW_PERIOD]
    gap, time_scale = gaps[:, None], ages[:, None] + YOUTH
    kept = np.exp(-np.minimum(gap / RECOVERY_TIME, 30))
    fade_change = np.exp(2 * AGILITY_SPREAD * cloud[AGILITY]) * (TYPICAL_AGILITY**2 * gap / time_scale)
    fade_change *= cloud[FADE] ** 2 + (TYPICAL_LOSS / time_scale) ** 2
    wander = np.exp(2 * WANDER_SPREAD * cloud[WANDER]) * TYPICAL_WANDER**2 * cloud[NOISE_VAR]

    cloud[HEALTH] -= gap * cloud[FADE]
    cloud[HEALTH_VAR] += gap * (gap * (cloud[FADE_VAR] + fade_change / 3) - 2 * cloud[HEALTH_FADE]) + wander
    cloud[HEALTH_FADE] -= gap * (cloud[FADE_VAR] + fade_change / 2)
    cloud[FADE_VAR] += fade_change
    cloud[HEALTH_RECOVERABLE] = kept * (cloud[HEALTH_RECOVERABLE] - gap * cloud[FADE_RECOVERABLE])
    cloud[FADE_RECOVERABLE] *= kept
    cloud[RECOVERABLE] *= kept
    cloud[RECOVERABLE_VAR] = kept**2 * cloud[RECOVERABLE_VAR] + (RECOVERY_UNEVENNESS * cloud[RECOVERABLE]) ** 2


def fade_rate(cloud: Floats) -> Floats:
    mean: Floats = (np.exp(cloud[LOG_WEIGHT]) * cloud[FADE]).sum(axis=-1)
    return mean


def expect(cloud: Floats) -> tuple[Floats, Floats]:
    """Mean and variance, each (cells,), of an ordinary full reading."""
    weights = np.exp(cloud[LOG_WEIGHT])
    levels = cloud[HEALTH] + cloud[RECOVERABLE]
    mean = (weights * levels).sum(axis=-1)
    variances = np.abs(cloud[HEALTH_VAR] + 2 * cloud[HEALTH_RECOVERABLE] + cloud[RECOVERABLE_VAR]) + cloud[NOISE_VAR]
    return mean, (weights * (variances + (levels - mean[:, None]) ** 2)).sum(axis=-1)


def update(
    cloud: Floats, capacities: Floats, extra_var: Floats, regeneration_chance: Floats, used: Flags, seen: Floats
) -> None:
    """Take in one reading a cell where `used`, in place. `seen` is how many each has taken in before.

    Each particle makes a Kalman update for each kind of reading, and merges the four by their moments
    (the first-order generalised pseudo-Bayes rule of Ackerson and Fu 1970).
    """
    miss = capacities[:, None] - cloud[HEALTH] - cloud[RECOVERABLE]
    # Covariance of each quantity with the reading.
    cross = cloud[[HEALTH_VAR, HEALTH_FADE, HEALTH_RECOVERABLE]]
    cross += cloud[[HEALTH_RECOVERABLE, FADE_RECOVERABLE, RECOVERABLE_VAR]]
    ordinary_var = np.abs(cross[HEALTH] + cross[RECOVERABLE]) + cloud[NOISE_VAR] + extra_var[:, None]
    added = np.zeros((4, *miss.shape))
    added[1:] = UNUSUAL_VARIANCES * cloud[NOISE_VAR] + np.square([[[WILD_SD]], [[STEP_SD]], [[REGENERATION_SD]]])
    precision = 1 / (ordinary_var + added)
    pull = miss * precision

    rose = miss > 0
    chance = np.empty_like(added)
    chance[0], chance[1] = 1, WILD_CHANCE
    chance[2] = np.where(rose, 2 * STEP_UP_CHANCE, 2 * STEP_DOWN_CHANCE)
    chance[3] = rose * (2 * regeneration_chance[:, None])
    surprise = miss * pull
    # Measured from the wild kind, which is always possible, so that the sum cannot vanish.
    chance *= np.sqrt(precision) * np.exp(np.clip((surprise[1] - surprise) / 2, -200, 200))
    likelihood = chance[0] + chance[1] + chance[2] + chance[3]
    taken = used[:, None].astype(float)
    chance *= taken / likelihood

    moves, narrowing = chance * pull, chance * (precision - pull**2)
    change = cross * (moves[0] + moves[1] + moves[2] + moves[3])
    change[::2] += added[2:] * moves[2:]
    own = np.zeros_like(cross)  # a step adds variance to health alone, a regeneration to recoverable capacity
    own[::2] = added[2:] * narrowing[2:]
    half = cross * ((narrowing[0] + narrowing[1] + narrowing[2] + narrowing[3]) / 2) + own
    cloud[MEANS] += change
    cloud[COVARIANCES] -= half[LEFT] * cross[RIGHT] + cross[LEFT] * half[RIGHT] + change[LEFT] * change[RIGHT]
    cloud[HEALTH_VAR : RECOVERABLE_VAR + 1 : 2] += added[2:] * (chance[2:] - own[::2])
    np.abs(cloud[VARIANCES], out=cloud[VARIANCES])  # rounding can take a tiny variance below zero

    # A reading says little about the noise when most of its miss was expected for other reasons.
    learning_rate = taken / np.minimum(seen + FIRST_NOISE_READINGS, NOISE_MEMORY)[:, None]
    learning_rate = learning_rate * np.sqrt(cloud[NOISE_VAR] * precision[0])
    cloud[NOISE_VAR] *= 1 + learning_rate * (np.minimum(surprise[0], LARGEST_SURPRISE) - 1)
    np.maximum(cloud[NOISE_VAR], LEAST_NOISE**2, out=cloud[NOISE_VAR])

    log_weights = cloud[LOG_WEIGHT] + taken * (np.log(likelihood) - surprise[1] / 2)
    log_weights = np.maximum(log_weights - log_weights.max(axis=-1, keepdims=True), -60)
    cloud[LOG_WEIGHT] = log_weights - np.log(np.exp(log_weights).sum(axis=-1, keepdims=True))


def believe(cloud: Floats) -> Belief:
    weights = np.exp(cloud[LOG_WEIGHT])
    means = (weights * cloud[MEANS]).sum(axis=-1)
    spreads = np.sqrt((weights * (cloud[3:5] + (cloud[:2] - means[:2, :, None]) ** 2)).sum(axis=-1))
    noise_sd = np.sqrt((weights * cloud[NOISE_VAR]).sum(axis=-1))
    return Belief(means[HEALTH], means[FADE], means[RECOVERABLE], spreads[HEALTH], spreads[FADE], noise_sd)


def resample(cloud: Floats, counts: NDArray[np.int64], seed: int) -> None:
    """Systematic resampling, in place, of the cells whose effective sample size has halved."""
    weights = np.exp(cloud[LOG_WEIGHT])
    rows = ((weights * weights).sum(axis=-1) > 2 / PARTICLES).nonzero()[0]
    if rows.size:
        points = (np.arange(PARTICLES) + _draws(seed)[1][counts[rows] % DRAW_PERIOD, None]) / PARTICLES
        parents = (weights[rows].cumsum(axis=-1)[:, None, :-1] < points[:, :, None]).sum(axis=-1)
        cloud[:, rows] = cloud[:, rows[:, None], parents]
        cloud[LOG_WEIGHT, rows] = -np.log(PARTICLES)
