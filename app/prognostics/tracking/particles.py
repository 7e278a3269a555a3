"""A Rao-Blackwellised particle filter (Doucet et al. 2000) over health, fade rate and recoverable capacity.

A reading is health + recoverable + noise. Each particle is a guess at how rough the cell is: how fast its fade
rate changes, how far its health wanders, and how noisy its readings are. Given that guess the three quantities
have Kalman moments, which need no sampling. That is why a few dozen particles are enough.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Floats
from app.prognostics.resampling import offspring_counts

PARTICLES = 32
DRAW_PERIOD = 251  # readings after which the random draws repeat; well beyond the filter's memory of them

# Rows of a cloud, which is (rows, cells, particles) in a step and (rows, particles) in a cell's state.
HEALTH, FADE, RECOVERABLE = 0, 1, 2
HEALTH_VAR, FADE_VAR, RECOVERABLE_VAR, HEALTH_FADE, HEALTH_RECOVERABLE, FADE_RECOVERABLE = 3, 4, 5, 6, 7, 8
NOISE_VAR, AGILITY, WANDER, LOG_WEIGHT = 9, 10, 11, 12
ROWS = 13
MEANS, VARIANCES, COVARIANCES, ROUGHNESS = slice(0, 3), slice(3, 6), slice(3, 9), slice(10, 12)

# Round figures near the least error in predicting capacity 2 % and 10 % of life ahead on the public fleets.
# AGILITY and WANDER hold the log of a variance over its typical value; their prior is normal with these spreads.
TYPICAL_AGILITY = 1.0  # relative change of the fade rate while age doubles
TYPICAL_WANDER, MOST_WANDER = 0.35, 0.8  # step of health between readings, as a share of the noise
ROUGHNESS_SPREADS = np.array([[1.4], [2.0]])
ROUGHNESS_PERSISTENCE = 0.99  # from one reading to the next
TYPICAL_LOSS = 0.05  # over a cell's age so far; lets a flat cell begin to fade
FIRST_NOISE, FIRST_NOISE_SPREAD = 0.004, 0.9  # median and log spread
# NASA's cells lose what a rest gave back in about six cycles, unevenly.
RECOVERY_TIME, RECOVERY_UNEVENNESS = 6.0, 0.2
YOUTH = 30.0  # added to age, so that a new cell's time scale is not zero


@dataclass(slots=True)
class Belief:
    """Weighted moments of a cloud, each (cells,)."""

    health: Floats
    fade_rate: Floats
    recoverable: Floats
    health_sd: Floats
    fade_rate_sd: Floats
    noise_sd: Floats


def start() -> Floats:
    """One cell's cloud, spread evenly over the prior by a sunflower spiral. `place` gives it a trend."""
    cloud = np.zeros((ROWS, PARTICLES))
    index = np.arange(PARTICLES)
    radius, angle = np.sqrt(-2 * np.log((index + 0.5) / PARTICLES)), index * np.pi * (3 - np.sqrt(5))
    scores = radius * np.array([np.cos(angle), np.sin(angle)])
    cloud[ROUGHNESS] = ROUGHNESS_SPREADS * scores
    shuffled = scores[0, index * 11 % PARTICLES]
    cloud[NOISE_VAR] = (FIRST_NOISE * np.exp(FIRST_NOISE_SPREAD * shuffled)) ** 2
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
    steps *= ROUGHNESS_SPREADS[:, :, None] * np.sqrt(1 - ROUGHNESS_PERSISTENCE**2)
    return steps, random.random(DRAW_PERIOD)


def predict(cloud: Floats, gaps: Floats, time_scales: Floats, counts: NDArray[np.int64], seed: int) -> None:
    """Carry clouds forward by `gaps`, in place. The fade rate is a random walk, relative to itself and to age."""
    roughness = cloud[ROUGHNESS]
    roughness *= ROUGHNESS_PERSISTENCE
    roughness += _draws(seed)[0].take(counts % DRAW_PERIOD, axis=1)
    agility, wander = np.exp(roughness)
    health, fade, recoverable, health_var, fade_var, recoverable_var, *rest = cloud
    health_fade, health_recoverable, fade_recoverable, noise_var, *_ = rest
    gap, time_scale, kept = per_particle(gaps, time_scales, np.exp(np.maximum(gaps / -RECOVERY_TIME, -30)))
    fade_change = agility * (TYPICAL_AGILITY**2 * gap / time_scale) * (fade**2 + (TYPICAL_LOSS / time_scale) ** 2)

    health -= gap * fade
    health_var += gap * (gap * (fade_var + fade_change / 3.0) - 2.0 * health_fade)
    health_var += np.minimum(TYPICAL_WANDER**2 * wander, MOST_WANDER**2) * noise_var
    health_fade -= gap * (fade_var + fade_change / 2.0)
    fade_var += fade_change
    health_recoverable -= gap * fade_recoverable
    health_recoverable *= kept
    fade_recoverable *= kept
    recoverable *= kept
    recoverable_var *= kept * kept
    recoverable_var += (RECOVERY_UNEVENNESS * recoverable) ** 2


def per_particle(*values: Floats) -> Floats:
    """Repeat each cell's values for its particles. Broadcasting at every use takes twice as long."""
    return np.array(values, float)[:, :, None].repeat(PARTICLES, axis=2)


def expect(cloud: Floats) -> tuple[Floats, Floats]:
    """Mean and variance, each (cells,), of an ordinary full reading."""
    weights = np.exp(cloud[LOG_WEIGHT])
    levels = cloud[HEALTH] + cloud[RECOVERABLE]
    mean = (weights * levels).sum(axis=-1)
    variances = np.abs(cloud[HEALTH_VAR] + 2.0 * cloud[HEALTH_RECOVERABLE] + cloud[RECOVERABLE_VAR]) + cloud[NOISE_VAR]
    return mean, (weights * (variances + (levels - mean[:, None]) ** 2)).sum(axis=-1)


def believe(cloud: Floats) -> Belief:
    weights = np.exp(cloud[LOG_WEIGHT])
    means = (weights * cloud[MEANS]).sum(axis=-1)
    variances = cloud.take([HEALTH_VAR, FADE_VAR, NOISE_VAR], axis=0)
    variances[:2] += (cloud[:2] - means[:2, :, None]) ** 2
    spreads = np.sqrt((weights * variances).sum(axis=-1))
    return Belief(means[HEALTH], means[FADE], means[RECOVERABLE], spreads[0], spreads[1], spreads[2])


def reweigh(cloud: Floats, log_likelihoods: Floats) -> None:
    log_weights = cloud[LOG_WEIGHT]
    log_weights += log_likelihoods
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    np.maximum(log_weights, -60.0, out=log_weights)  # as good as zero, without underflow
    log_weights -= np.log(np.exp(log_weights).sum(axis=-1, keepdims=True))


def resample(cloud: Floats, counts: NDArray[np.int64], seed: int) -> None:
    """Systematic resampling, in place, of the cells whose effective sample size has halved."""
    weights = np.exp(cloud[LOG_WEIGHT])
    rows = ((weights * weights).sum(axis=-1) > 2 / PARTICLES).nonzero()[0]
    if rows.size:
        copies = offspring_counts(weights[rows], 1 - _draws(seed)[1][counts[rows] % DRAW_PERIOD, None])
        parents = np.tile(np.arange(PARTICLES), rows.size).repeat(copies.ravel()).reshape(-1, PARTICLES)
        cloud[:, rows] = cloud[:, rows[:, None], parents]
        cloud[LOG_WEIGHT, rows] = -np.log(PARTICLES)
