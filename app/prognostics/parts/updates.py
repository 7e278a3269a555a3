"""Three ways for a cloud to take in one reading a cell: bootstrap, regularised, and bat moves."""

from collections.abc import Callable
from math import exp, gamma, pi, sqrt

import numpy as np

from app.prognostics.metrics import effective_sample_size
from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.records import Floats

# (cloud, readings, noise_sd, draws). An update may write over the particles that it is given.
Update = Callable[[Cloud, Floats, Floats, Draws], Cloud]

# Wu gives the bats no values. Loudness, pulse rate and their changes are customary ones.
BAT_ROUNDS = 3
BAT_LOUDNESS, BAT_QUIETENING = 0.9, 0.9
BAT_PULSE_RATE, BAT_PULSE_GROWTH = 0.9, 0.9
# Wu's "search accuracy", in noise deviations. Bats this near the reading stay put, or all would end on one point.
BAT_TOLERANCE = 2.5


def bootstrap(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws) -> Cloud:
    """Weigh and resample (Ma 2021, eq. 7)."""
    return _renew_if_worn(cloud.weighed(readings, noise_sd), Cloud.resampled, draws)


def regularised(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws) -> Cloud:
    """Weigh, and resample from a kernel density (Liu 2014, eq. 11 and step 7)."""
    return _renew_if_worn(cloud.weighed(readings, noise_sd), _kernel_resampled, draws)


def _renew_if_worn(cloud: Cloud, resample: Callable[[Cloud, Draws], Floats], draws: Draws) -> Cloud:
    count = cloud.weights.shape[-1]
    worn = (effective_sample_size(cloud.weights) < count / 2).nonzero()[0]
    if worn.size:
        cloud.particles[worn] = resample(Cloud(cloud.particles[worn], cloud.weights[worn]), draws.of(worn))
        cloud.weights[worn] = 1 / count
    return cloud


def optimal_bandwidth(states: int, count: int) -> float:
    """Of the Epanechnikov kernel, for a whitened Gaussian cloud of `count` particles."""
    ball_volume = pi ** (states / 2) / gamma(states / 2 + 1)
    return float((8 * (states + 4) * (2 * sqrt(pi)) ** states / (ball_volume * count)) ** (1 / (states + 4)))


def epanechnikov(draws: Draws, states: int, count: int) -> Floats:
    """Points (cells, states, count) of density 1 - r²: the shadow of a sphere that has four more dimensions."""
    normal = draws.normal("kernel", states + 4, count)
    points: Floats = normal[:, :states] / np.sqrt(sum(normal[:, axis] ** 2 for axis in range(states + 4)))[:, None]
    return points


def _kernel_resampled(cloud: Cloud, draws: Draws) -> Floats:
    _, states, count = cloud.particles.shape
    weights = cloud.weights[:, None]
    mean = (cloud.particles * weights).sum(axis=-1, keepdims=True)
    centred = cloud.particles - mean
    spread = np.sqrt((centred**2 * weights).sum(axis=-1, keepdims=True)) + 1e-30
    standard = centred / spread
    correlation = ((standard * weights)[:, :, None] * standard[:, None]).sum(axis=-1)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(states))
    kernel = epanechnikov(draws, states, count)
    jitter = spread * sum(root[:, :, axis, None] * kernel[:, None, axis] for axis in range(states))
    bandwidth = optimal_bandwidth(states, count)
    # The kernel adds variance at each resampling, without limit in states that readings hardly show. Take it back.
    shrink = 1 / sqrt(1 + bandwidth**2 / (states + 4))
    particles: Floats = mean + shrink * (cloud.resampled(draws) - mean + bandwidth * jitter)
    return particles


def bat(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws) -> Cloud:
    """Fly poor particles towards the likeliest one, and never resample (Wu 2019, eqs. 11 to 17)."""
    positions = cloud.particles
    cells, states, count = positions.shape
    velocities = np.zeros_like(positions)
    loudness = np.full((cells, count), BAT_LOUDNESS)
    pulse_rate = np.full((cells, count), BAT_PULSE_RATE)
    spread = positions.std(axis=-1, keepdims=True)
    for turn in range(1, BAT_ROUNDS + 1):
        misses = np.abs(positions[:, 0] - readings[:, None])
        poor = misses > BAT_TOLERANCE * noise_sd[:, None]
        if not poor.any():
            break
        best = positions[np.arange(cells), :, misses.argmin(axis=-1)][..., None]
        frequency, pulse, hearing = draws.uniform(f"bat {turn}", 3, count).swapaxes(0, 1)
        velocities += (best - positions) * frequency[:, None]
        reach = spread * loudness.mean(axis=-1)[:, None, None]
        nearby = best + reach * draws.normal(f"bat walk {turn}", states, count)
        trials = np.where((pulse < pulse_rate)[:, None], positions + velocities, nearby)
        accepted = poor & (hearing < loudness) & (np.abs(trials[:, 0] - readings[:, None]) < misses)
        positions = np.where(accepted[:, None], trials, positions)
        loudness[accepted] *= BAT_QUIETENING
        pulse_rate[accepted] = BAT_PULSE_RATE * (1 - exp(-BAT_PULSE_GROWTH * turn))
    # Weights carried over hundreds of readings with no resampling would all end on one particle.
    return Cloud.even(positions).weighed(readings, noise_sd)
