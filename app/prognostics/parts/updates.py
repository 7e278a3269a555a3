"""Two ways for a cloud to take in one reading a cell, which resample only when the effective sample size halves."""

from collections.abc import Callable
from math import gamma, pi, sqrt

import numpy as np

from app.prognostics.metrics import effective_sample_size
from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.records import Floats

# (cloud, readings, noise_sd, draws). An update may write over the particles that it is given.
Update = Callable[[Cloud, Floats, Floats, Draws], Cloud]
# Sets the capacity of particles whose other states have been moved.
Measure = Callable[[Floats], None]


def bootstrap(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws) -> Cloud:
    """Weigh (Ma 2021, eq. 7), and resample systematically."""
    return _resample_if_degenerate(cloud.weighed(readings, noise_sd), Cloud.resampled, draws)


def regularised(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws) -> Cloud:
    """Weigh, and resample from a kernel density (Liu 2014, eq. 11 and step 7)."""
    return _resample_if_degenerate(cloud.weighed(readings, noise_sd), _kernel_resampled, draws)


def _resample_if_degenerate(cloud: Cloud, resample: Callable[[Cloud, Draws], Floats], draws: Draws) -> Cloud:
    count = cloud.weights.shape[-1]
    degenerate = (effective_sample_size(cloud.weights) < count / 2).nonzero()[0]
    if degenerate.size:
        cloud.particles[degenerate] = resample(
            Cloud(cloud.particles[degenerate], cloud.weights[degenerate]), draws.of(degenerate)
        )
        cloud.weights[degenerate] = 1 / count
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


def kernel_jitter(cloud: Cloud, draws: Draws) -> Floats:
    """`h D ε` (Liu 2014, step 7), where `D Dᵀ` is the cloud's covariance and `h` the optimal bandwidth."""
    _, states, count = cloud.particles.shape
    weights = cloud.weights[:, None]
    centred = cloud.particles - (cloud.particles * weights).sum(axis=-1, keepdims=True)
    spread = np.sqrt((centred**2 * weights).sum(axis=-1, keepdims=True)) + 1e-30
    standard = centred / spread
    correlation = ((standard * weights)[:, :, None] * standard[:, None]).sum(axis=-1)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(states))
    kernel = epanechnikov(draws, states, count)
    whitened = sum(root[:, :, axis, None] * kernel[:, None, axis] for axis in range(states))
    jitter: Floats = optimal_bandwidth(states, count) * spread * whitened
    return jitter


def _kernel_resampled(cloud: Cloud, draws: Draws) -> Floats:
    _, states, count = cloud.particles.shape
    mean = (cloud.particles * cloud.weights[:, None]).sum(axis=-1, keepdims=True)
    # The kernel adds variance at each resampling, without limit in states that readings hardly show. Take it back.
    shrink = 1 / sqrt(1 + optimal_bandwidth(states, count) ** 2 / (states + 4))
    particles: Floats = mean + shrink * (cloud.resampled(draws) - mean + kernel_jitter(cloud, draws))
    return particles
