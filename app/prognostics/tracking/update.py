"""How a reading moves the particles: a Kalman update for each kind of reading, merged by their moments.

A reading is of kind k with prior odds π[k]: ordinary, wild (which gives the noise its heavy tails), a lasting step,
or a regeneration. Kind k adds Q[k] to the state's covariance P, or R[k] to the noise R. With innovation e = y - H x,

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

from app.prognostics.records import Floats
from app.prognostics.tracking.cell import Cell, Reading
from app.prognostics.tracking.particles import COVARIANCES, GAIN, MEANS, NOISE_VAR, Cloud, per_particle

# Chosen with the constants of `particles`. Odds are against an ordinary reading.
WILD_ODDS, STEP_ODDS, REGENERATION_ODDS, REGENERATION_ODDS_AFTER_REST = 0.02, 0.003, 0.02, 0.5
WILD_SD, STEP_SD, REGENERATION_SD = 0.01, 0.005, 0.025
UNUSUAL_SDS = 4.0  # of the noise, added to each of those so that it stays unusual
QUIET_NOISE = 0.006  # laboratory cells have less. Noise beyond it is the gateway's, and says nothing of the cell
# Between sparse readings a step down is mostly a bend in the trend: likelier, and larger, the faster the cell fades.
SPARSE_GAP = 0.05  # of the cell's time scale
BEND_SIZE, BEND_ODDS, MOST_BEND_ODDS = 2.5, 30.0, 0.6  # the first two are multiples of the expected fall
BEND_RATE_VARIANCE = 1.5  # over that of a bend at the very start of the gap
# Innovations that lean one way show a step that noise hid. White noise leans this far about once in 30,000 readings.
BIAS_MEMORY, MOST_BIAS = 8.0, 1.0

FIRST_NOISE_READINGS, NOISE_MEMORY = 3.0, 40.0  # the worth of the prior, and the most readings remembered
LEAST_NOISE = 1e-4  # keeps an exact series from collapsing the variances
LARGEST_SURPRISE = 9.0  # e² / S counts for at most this towards the noise
NEAR_OUTLIER_SDS = 8.0  # outliers within it teach the noise too, or noise far above its estimate would stay unknown
IGNORED_VARIANCE = 1e12

# The rows of `terms`.
ODDS, ADDED_VARIANCES, JUMP_COVARIANCES, OFFSETS = slice(0, 4), slice(4, 8), slice(8, 12), slice(12, 15)
STEP_VAR, STEP_FADE, REGENERATION_VAR, ZERO, CAPACITY, NOISE_GAIN = 8, 9, 11, 15, 16, 17
_JUMP_CROSS = np.array([[ZERO] * 3, [ZERO] * 3, [STEP_VAR, STEP_FADE, ZERO], [ZERO, ZERO, REGENERATION_VAR]])  # Q Hᵀ
_JUMP_KINDS = np.array([2, 2, 2, 3])  # whose Q holds each of the first four covariances
_LEFT, _RIGHT = np.array([0, 0, 1, 2, 0, 1]), np.array([0, 1, 1, 2, 2, 2])  # the pair behind each covariance
_FOR_EACH_KIND, _FOR_EACH_STATE = np.tile(np.arange(3), (4, 1)), np.arange(4).repeat(3).reshape(4, 3)


def terms(cell: Cell, reading: Reading, offsets: tuple[float, float, float]) -> tuple[float, ...]:
    """One cell's terms for `update`. `offsets` move its means first. Keeps the cell's tallies of noise and bias."""
    known, noise_var = reading.known_variance, cell.trend.noise_sd**2
    score = reading.innovation / reading.innovation_sd
    noise_gain = 0.0
    if cell.trusted and not (reading.faulty or cell.repeats.count) and abs(score) < NEAR_OUTLIER_SDS:
        worth = noise_var / (noise_var + known)
        cell.noise_readings += worth
        noise_gain = worth / min(cell.noise_readings + FIRST_NOISE_READINGS, NOISE_MEMORY)
    rest = *offsets, 0.0, reading.capacity - offsets[0] - offsets[2], noise_gain
    if reading.outlier:
        return 0.0, 1.0, 0.0, 0.0, known, IGNORED_VARIANCE, known, known, 0.0, 0.0, 0.0, 0.0, *rest

    unusual_var = UNUSUAL_SDS**2 * min(noise_var, QUIET_NOISE**2)
    wild_var = WILD_SD**2 + UNUSUAL_SDS**2 * (noise_var + known)
    regeneration_var = REGENERATION_SD**2 + unusual_var
    sparse_fall = reading.expected_fall * min(reading.gap / (SPARSE_GAP * reading.time_scale), 1.0)
    bend_var = (BEND_SIZE * sparse_fall) ** 2
    step_var, step_odds, regeneration_odds = STEP_SD**2 + unusual_var + bend_var, STEP_ODDS, 0.0
    if score <= 0:
        step_odds += min(BEND_ODDS * (sparse_fall + reading.overdue_fall), MOST_BEND_ODDS)
        step_var += reading.overdue_fall**2
    elif cell.noise_variance < REGENERATION_SD**2 / 4:
        regeneration_odds = REGENERATION_ODDS_AFTER_REST if reading.rested else REGENERATION_ODDS

    if not cell.repeats.count:
        cell.bias += (min(max(score, -2.0), 2.0) - cell.bias) / BIAS_MEMORY
    if abs(cell.bias) > MOST_BIAS and cell.noise_variance > QUIET_NOISE**2:
        step_var, step_odds, cell.bias = step_var + 4 * cell.noise_variance, 10.0, 0.0

    step_fade = -bend_var / reading.gap
    return (
        1.0, WILD_ODDS, step_odds, regeneration_odds,
        known, known + wild_var, known + step_var, known + regeneration_var,
        step_var, step_fade, -BEND_RATE_VARIANCE * step_fade / reading.gap, regeneration_var,
        *rest,
    )  # fmt: skip


def update(cloud: Cloud, cells_terms: Sequence[tuple[float, ...]]) -> None:
    """Take in one reading for each cell of a cloud that has just predicted it."""
    given, values = per_particle(cells_terms), cloud.values
    innovation = given[CAPACITY] - cloud.level
    squared, level_var = innovation * innovation, cloud.level_var
    precision = np.reciprocal(given[ADDED_VARIANCES] + np.array((level_var, level_var, level_var, level_var)))
    surprise = precision * np.array((squared, squared, squared, squared))
    probability = np.exp(np.maximum(surprise * -0.5, -200.0)) * np.sqrt(precision) * given[ODDS]
    likelihood = _over_kinds(probability)
    probability /= np.array((likelihood, likelihood, likelihood, likelihood))

    cross = cloud.cross.take(_FOR_EACH_KIND, 0) + given.take(_JUMP_CROSS, 0)
    weighted_precision = probability * precision
    values[GAIN] = gain = _over_kinds(cross * weighted_precision.take(_FOR_EACH_STATE, 0))
    move = gain * np.array((innovation, innovation, innovation))
    values[MEANS] += move + given[OFFSETS]
    scaled = cross * (weighted_precision - weighted_precision * surprise).take(_FOR_EACH_STATE, 0)
    covariances = values[COVARIANCES]
    covariances -= _over_kinds(scaled.take(_LEFT, 1) * cross.take(_RIGHT, 1)) + move.take(_LEFT, 0) * move.take(
        _RIGHT, 0
    )
    covariances[:4] += given[JUMP_COVARIANCES] * probability.take(_JUMP_KINDS, 0)

    # The recursive estimate of an unknown variance (West and Harrison 1997, chapter 4), with a bounded memory.
    noise_var = cloud.rows[NOISE_VAR]
    noise_var += noise_var * given[NOISE_GAIN] * (np.minimum(surprise[0], LARGEST_SURPRISE) - 1.0)
    np.maximum(noise_var, LEAST_NOISE**2, out=noise_var)
    cloud.reweigh(likelihood)


def _over_kinds(terms: Floats) -> Floats:
    pairs = terms[:2] + terms[2:]
    total: Floats = pairs[0] + pairs[1]
    return total
