"""How a reading moves the particles.

A reading is ordinary, wild, a lasting step in health, or a regeneration; arrays of four are in that order. Wild
readings give the noise its heavy tails. Each particle makes a Kalman update for each kind and merges the four by
their moments (generalised pseudo-Bayes of the first order; Bar-Shalom, Li and Kirubarajan 2001, chapter 11).
"""

import numpy as np

from app.prognostics.records import Flags, Floats
from app.prognostics.tracking import particles
from app.prognostics.tracking.innovation import Innovation
from app.prognostics.tracking.outliers import NEAR_ZERO
from app.prognostics.tracking.particles import (
    COVARIANCES,
    FADE,
    FADE_RECOVERABLE,
    FADE_VAR,
    HEALTH,
    HEALTH_FADE,
    HEALTH_RECOVERABLE,
    HEALTH_VAR,
    MEANS,
    NOISE_VAR,
    RECOVERABLE,
    RECOVERABLE_VAR,
    VARIANCES,
)

ORDINARY, WILD, STEP, REGENERATION = range(4)

# Chosen with the constants of `particles`. Chances are odds against an ordinary reading.
WILD_CHANCE, STEP_CHANCE = 0.02, 0.003
REGENERATION_CHANCE, REGENERATION_CHANCE_AFTER_REST = 0.02, 0.5
# The variance that each kind adds: a fixed part, and a multiple of the noise so that it stays unusual in a noisy cell.
KIND_VARIANCES = np.array([0, 0.01, 0.005, 0.025])[:, None, None] ** 2
KIND_NOISES = np.array([0, 16.0, 16.0, 16.0])[:, None, None]
# Between sparse readings a step down is mostly a bend in the trend: likelier, and larger, the faster the cell fades.
SPARSE_GAP = 0.05  # of the cell's time scale
BEND_SIZE, BEND_CHANCE, MOST_BEND_CHANCE = 2.5, 30.0, 0.6  # the first two are multiples of the expected fall
BEND_RATE_VARIANCE = 1.5  # over that of a bend at the very start of the gap

FIRST_NOISE_READINGS, NOISE_MEMORY = 3.0, 40.0  # the worth of the prior, and the most readings remembered
LEAST_NOISE = 1e-4  # keeps a constant series from collapsing the variances
LARGEST_SURPRISE = 9.0  # a squared miss counts for at most this many variances
NEAR_OUTLIER_SDS = 8.0

WITH_HEALTH = np.array([HEALTH_VAR, HEALTH_FADE, HEALTH_RECOVERABLE])
WITH_RECOVERABLE = np.array([HEALTH_RECOVERABLE, FADE_RECOVERABLE, RECOVERABLE_VAR])
# The two quantities that each row of COVARIANCES relates, and the kind that moves each quantity directly.
LEFT, RIGHT = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])
MOVED_BY = np.array([STEP, STEP, REGENERATION])


def update(cloud: Floats, reading: Innovation, rested: Flags, accepted: Floats) -> None:
    """Take in each reading that is no outlier, in place. `accepted` counts those taken in before."""
    sparse_fall = reading.expected_fall * np.minimum(reading.gap / (SPARSE_GAP * reading.time_scale), 1.0)
    # Near outliers teach the noise too, or noise far above its estimate could never be learned.
    # A run of near-zero readings must not: it looks near only because the filter is unsure while it waits.
    near = (np.abs(reading.miss) < NEAR_OUTLIER_SDS * reading.miss_sd) & (reading.capacity >= NEAR_ZERO)
    telling = ~reading.outlier | (near & (accepted > 0.0))
    capacity, gap, depth_var, taken, bend_var, bend_chance, regeneration_chance, learning_rate = particles.per_particle(
        reading.capacity,
        reading.gap,
        reading.depth_var,
        np.where(reading.outlier, 0.0, 1.0),
        (BEND_SIZE * sparse_fall) ** 2,
        np.minimum(BEND_CHANCE * sparse_fall, MOST_BEND_CHANCE),
        np.where(rested, REGENERATION_CHANCE_AFTER_REST, REGENERATION_CHANCE),
        telling / np.minimum(accepted + FIRST_NOISE_READINGS, NOISE_MEMORY),
    )
    noise_var = cloud[NOISE_VAR]
    miss = capacity - cloud[HEALTH] - cloud[RECOVERABLE]
    cross = cloud.take(WITH_HEALTH, axis=0) + cloud.take(WITH_RECOVERABLE, axis=0)  # covariance with the reading
    added = KIND_NOISES * noise_var + KIND_VARIANCES
    added[STEP] += bend_var
    precision = 1.0 / (added + (np.abs(cross[HEALTH] + cross[RECOVERABLE]) + noise_var + depth_var))
    pull = miss * precision
    surprise = miss * pull

    # Measured from the wild kind, which is always possible, so that the sum cannot vanish.
    chance = np.sqrt(precision) * np.exp(np.minimum(np.maximum(surprise[WILD] - surprise, -400.0), 400.0) / 2.0)
    rose = miss > 0.0
    chance[WILD] *= WILD_CHANCE
    chance[STEP] *= STEP_CHANCE + bend_chance * ~rose
    chance[REGENERATION] *= regeneration_chance * rose
    likelihood = chance.sum(axis=0)
    chance *= taken / likelihood

    direct = np.array([added[STEP], -bend_var / gap, added[REGENERATION]])
    _merge(cloud, cross, direct, chance, pull, precision)
    cloud[FADE_VAR] -= chance[STEP] * BEND_RATE_VARIANCE * direct[FADE] / gap
    np.abs(cloud[VARIANCES], out=cloud[VARIANCES])  # rounding can take a tiny variance below zero

    noise_var *= 1.0 + learning_rate * (np.minimum(surprise[ORDINARY], LARGEST_SURPRISE) - 1.0)
    np.maximum(noise_var, LEAST_NOISE**2, out=noise_var)
    particles.reweigh(cloud, taken * (np.log(likelihood) - surprise[WILD] / 2.0))


def _merge(cloud: Floats, cross: Floats, direct: Floats, chance: Floats, pull: Floats, precision: Floats) -> None:
    """Moments of the mixture of four Kalman updates, multiplied out so that no 3 by 3 matrix is built for each.

    A kind's gain is (cross + its part of `direct`) * precision. `direct` is what a step adds to the covariance of
    health and fade rate with the reading, and what a regeneration adds to that of recoverable capacity.
    """
    moves, narrowing = chance * pull, chance * (precision - pull * pull)
    change = cross * moves.sum(axis=0) + direct * moves.take(MOVED_BY, axis=0)
    direct_narrowing = direct * narrowing.take(MOVED_BY, axis=0)
    half = cross * (narrowing.sum(axis=0) / 2.0) + direct_narrowing
    cloud[MEANS] += change
    left, right = np.array([half, cross, change]), np.array([cross, half, change])
    cloud[COVARIANCES] -= (left.take(LEFT, axis=1) * right.take(RIGHT, axis=1)).sum(axis=0)
    cloud[VARIANCES] -= direct * direct_narrowing
    cloud[HEALTH_VAR] += direct[HEALTH] * chance[STEP]
    cloud[RECOVERABLE_VAR] += direct[RECOVERABLE] * chance[REGENERATION]
    cloud[HEALTH_FADE] += direct[FADE] * (chance[STEP] - direct_narrowing[HEALTH])
