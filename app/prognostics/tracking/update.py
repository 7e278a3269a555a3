"""How a reading moves the particles: a Kalman update for each kind of reading, merged by their moments.

A reading is of kind k with prior odds π[k]: ordinary, wild, or a jump (see kinds.py). A jump adds Q[k] to the state's
covariance P, and a wild reading adds R[k] to the noise R. With the innovation e = y - H x,

    c[k] = (P + Q[k]) Hᵀ                    covariance of the state with the reading
    S[k] = H c[k] + R + R[k]                predictive variance
    p[k] ∝ π[k] N(e; 0, S[k])               posterior probability; the sum is the particle's likelihood

Kind k alone would move x by e c[k] / S[k], and leave the covariance P + Q[k] - c[k] c[k]ᵀ / S[k]. The mixture's
covariance is the mean of those covariances plus the spread of those moves, which gives

    K  = Σ p[k] c[k] / S[k]                 gain
    x' = x + K e
    P' = P + Σ p[k] Q[k] - Σ p[k] (1 - e² / S[k]) c[k] c[k]ᵀ / S[k] - K Kᵀ e²

This is the generalised pseudo-Bayes filter of the first order (Bar-Shalom, Li and Kirubarajan 2001, chapter 11).
"""

from collections.abc import Sequence

import numpy as np

from app.prognostics.tracking.particles import GAIN, NOISE_VAR, Cloud, per_particle

LEAST_NOISE = 1e-4  # keeps an exact series from collapsing the variances
LARGEST_SURPRISE = 9.0  # e² / S counts for at most this towards the noise

ORDINARY, WILD, JUMP = range(3)
# The terms of one cell: for each kind its odds, and H Q Hᵀ + R; a jump's Q, in the order of a cloud's first four
# covariances; what to add to the means; the reading; and its share in the estimate of the noise.
ODDS, ADDED_VARIANCES, JUMP_COVARIANCES, OFFSETS = slice(0, 3), slice(3, 6), slice(6, 10), slice(10, 13)
CAPACITY, NOISE_GAIN = 13, 14

_JUMP_CROSS = np.array([6, 7, 9])  # Q Hᵀ
_THRICE, _JUMP_FOUR_TIMES = np.zeros(3, int), np.full(4, JUMP)
_FOR_EACH_STATE = np.array([[WILD] * 3, [JUMP] * 3])
_LEFT, _RIGHT = np.array([0, 0, 1, 2, 0, 1]), np.array([0, 1, 1, 2, 2, 2])  # the pair behind each covariance


def update(cloud: Cloud, terms: Sequence[tuple[float, ...]]) -> None:
    """Take in one reading for each cell of a cloud that has just predicted it."""
    given, values = per_particle(terms), cloud.values
    innovation = (given[CAPACITY] - cloud.level)[None].take(_THRICE, 0)
    precision = np.reciprocal(given[ADDED_VARIANCES] + cloud.level_var[None].take(_THRICE, 0))
    surprise = innovation * innovation * precision
    probability = np.exp(np.maximum(surprise * -0.5, -200.0)) * np.sqrt(precision) * given[ODDS]
    likelihood = probability[ORDINARY] + probability[WILD] + probability[JUMP]
    probability /= likelihood[None].take(_THRICE, 0)

    gain_factors = probability * precision  # of c in K
    covariance_factors = gain_factors - gain_factors * surprise  # of c cᵀ in P'
    # Ordinary and wild readings have the same c, so their factors add.
    gain_factors[WILD] += gain_factors[ORDINARY]
    covariance_factors[WILD] += covariance_factors[ORDINARY]
    cross = np.array((cloud.cross, cloud.cross + given.take(_JUMP_CROSS, 0)))
    gains = cross * gain_factors.take(_FOR_EACH_STATE, 0)
    move = np.add(gains[0], gains[1], values[GAIN]) * innovation
    means, covariances = cloud.means, cloud.covariances
    means += move + given[OFFSETS]
    outer = (cross * covariance_factors.take(_FOR_EACH_STATE, 0)).take(_LEFT, 1) * cross.take(_RIGHT, 1)
    covariances -= outer[0] + outer[1] + move.take(_LEFT, 0) * move.take(_RIGHT, 0)
    covariances[:4] += given[JUMP_COVARIANCES] * probability.take(_JUMP_FOUR_TIMES, 0)

    # The recursive estimate of an unknown variance (West and Harrison 1997, chapter 4): R' = R (1 + (e² / S - 1) / n).
    noise_var = cloud.rows[NOISE_VAR]
    noise_var += noise_var * given[NOISE_GAIN] * (np.minimum(surprise[ORDINARY], LARGEST_SURPRISE) - 1.0)
    np.maximum(noise_var, LEAST_NOISE**2, out=noise_var)
    cloud.reweigh(likelihood)
