"""A cell's past in one row of numbers: a straight line through each window of `sums`, and how far to trust it.

A line through log capacity is kept beside the line through warmth, so that the effect of temperature can be taken out
later, with whatever slope the cohort has learned by then.
"""

import numpy as np

from app.prognostics.life import sums
from app.prognostics.life.sums import WARMTH, WINDOWS
from app.prognostics.records import Floats, Records
from app.prognostics.tracking.reversible import PRIOR_SDS, TEMPERATURE

STATE_VERSION = 3

# The columns of a summary. The first three are the tracker's.
AGE, HEALTH, SHIFT, SEEN_AGE, FIRST_AGE, GAP, COUNT, WATCHED_DAYS = range(8)  # GAP ends at the latest usable reading
NOISE_SD, RESIDUAL_SD = 8, 9  # from one reading to the next, and about the whole trend
REPEATS, AT_RATING, DATED_ONLY = 10, 11, 12  # shares of the readings
YEARLY_SWING = 13
SLOPE_PRECISION, SLOPE_INFORMATION = (
    14,
    15,
)  # of the temperature slope, by the readings alone: 1/variance, mean/variance
# Levels are at the latest reading (in the last window, at the first). Fades are loss per unit of age, times age.
LEVELS, FADES, WARMTH_LEVELS, WARMTH_FADES, LEVEL_SDS, FADE_SDS = (
    slice(16 + block * WINDOWS, 16 + (block + 1) * WINDOWS) for block in range(6)
)
SIZE = FADE_SDS.stop

LEAST_AGE = 0.01
# Standard deviations of priors with a mean of zero, in log capacity. The slope is per kelvin, as the tracker has it.
SLOPE_SD = PRIOR_SDS[TEMPERATURE][0]
YEARLY_SWING_SD, TREND_SD, FADE_SD, FIRST_NOISE_SD = 0.025, 0.3, 0.5, 0.002
WHOLE_PERCENT_SD = 0.003  # of rounding
MISFIT_VARIANCE = 0.002**2 / 20  # the trend's form is wrong by about 0.2 %, in some twenty independent stretches
# A noisy cell's reading gains its weight over three readings, so that no one of them jolts the forecast.
HELD_BACK, NOISY_SD, FEW_READINGS = np.array([0.75, 0.4]), 0.008, 20

_TERMS = sums.LOG_CAPACITY
_SQUARE = np.zeros((_TERMS + 1, _TERMS + 1), int)  # where each product of two series is among the sums
_SQUARE[sums.PAIRS] = _SQUARE.T[sums.PAIRS] = np.arange(sums.PRODUCTS.start, sums.PRODUCTS.stop)
_POWERS = np.r_[sums.TREND_POWERS, np.zeros(4)]
_PRIOR_SDS = np.array([10.0, *[TREND_SD] * (WARMTH - 1), SLOPE_SD, YEARLY_SWING_SD, YEARLY_SWING_SD, 1.0])
_IDENTITY = np.eye(_TERMS)
_AT_LATEST = np.arange(WINDOWS) < WINDOWS - 1


def start() -> Records:
    """Memory (1,) of a cell with no readings."""
    return np.zeros(1, sums.MEMORY)


def summarise(memories: Records, estimates: Records) -> Floats:
    """Summaries (cells, SIZE)."""
    rows, count = np.empty((len(memories), SIZE)), np.maximum(memories["count"], 1)
    ages = sums.ages_of(memories)
    rows[:, AGE], rows[:, HEALTH], rows[:, SHIFT] = estimates["age"], estimates["health"], estimates["shift"]
    rows[:, SEEN_AGE], rows[:, FIRST_AGE] = np.maximum(ages[:, 0], LEAST_AGE), memories["first_age"]
    rows[:, GAP], rows[:, COUNT] = (count > 1) * (ages[:, 0] - ages[:, 1]), memories["count"]
    rows[:, WATCHED_DAYS] = np.fmax(memories["day"] - memories["first_day"], 0.0)
    rows[:, REPEATS : DATED_ONLY + 1] = memories["sums"][:, sums.REPEATS :] / count[:, None]
    scatter = (
        np.sqrt(np.pi / 2) * memories["sums"][:, sums.SCATTER] / (memories["sums"][:, sums.SCATTER_WEIGHT] + 1e-12)
    )
    rows[:, NOISE_SD] = scatter + (FIRST_NOISE_SD - scatter) / np.maximum(count - 1, 1) + 1e-5
    # A figure that is repeated has been rounded, and tells less than as many fresh ones would.
    repeats = rows[:, REPEATS]
    variance = (rows[:, NOISE_SD] ** 2 + repeats * WHOLE_PERCENT_SD**2) / (1.1 - repeats)
    span = sums.span_of(memories)[:, None]
    yearly = _fit_reversible(rows, memories, span, variance)
    _fit_lines(rows, memories, span, variance[:, None], yearly)
    return rows


def _fit_reversible(rows: Floats, memories: Records, span: Floats, variance: Floats) -> Floats:
    """Bayesian linear regression on trend, warmth and season. Returns the cosine's and the sine's coefficients."""
    count = rows[:, COUNT]
    scales = _PRIOR_SDS * np.exp(-np.log(span) * _POWERS)  # so that each coefficient has a standard normal prior
    # Within one year, a season cannot be told from a bend in the trend.
    years = rows[:, WATCHED_DAYS] / sums.DAYS_A_YEAR
    scales[:, sums.COSINE : sums.SINE + 1] *= np.minimum(np.maximum(2 * years - 1.5, 0.0), 1.0)[:, None]
    products = np.take(memories["sums"], _SQUARE, axis=1) * scales[:, :, None] * scales[:, None, :]
    products *= (count / (memories["sums"][:, sums.PRODUCTS.start] + 1e-12))[:, None, None]  # to a mean weight of 1
    design, moments = products[:, :-1, :-1], products[:, :-1, -1]
    error_variance = (variance + MISFIT_VARIANCE * count)[:, None]
    covariance = np.linalg.inv(design / error_variance[:, :, None] + _IDENTITY)
    means = (covariance * (moments / error_variance)[:, None, :]).sum(axis=2)

    explained = (means * (2 * moments - (design * means[:, None, :]).sum(axis=2))).sum(axis=1)
    rows[:, RESIDUAL_SD] = np.sqrt(np.maximum(products[:, -1, -1] - explained, 0.0) / np.maximum(count - 3, 1))
    precision = 1 / covariance[:, WARMTH, WARMTH]
    rows[:, SLOPE_PRECISION] = np.maximum(precision - 1, 0.0) / SLOPE_SD**2
    rows[:, SLOPE_INFORMATION] = precision * means[:, WARMTH] / SLOPE_SD
    yearly: Floats = means[:, sums.COSINE :] * scales[:, sums.COSINE : -1]
    rows[:, YEARLY_SWING] = np.sqrt((yearly**2).sum(axis=1))
    return yearly


def _fit_lines(rows: Floats, memories: Records, span: Floats, variance: Floats, yearly: Floats) -> None:
    """Weighted least squares in each window, with the slope shrunk towards zero by its standard error."""
    noisiness = 1 / (1 + (NOISY_SD / rows[:, NOISE_SD]) ** 4) * (rows[:, COUNT] > FEW_READINGS)
    totals = sums.windows_of(memories, noisiness[:, None] * HELD_BACK)
    weight = totals[0] + 1e-300
    means = totals / weight
    centre, effective_count = means[1], 1 / np.maximum(means[3] / weight, 1e-9)
    spread = np.maximum(means[2] - centre**2, 0.0) + 1e-12 * span**2
    slopes = (means[8:] - centre * means[4:8]) / spread
    # After a long gap the earlier readings' weights are lost to rounding, so a window takes the next wider one's slope.
    lost = spread < 1e-11 * span**2
    for window in range(1, WINDOWS - 1) if lost.any() else ():
        slopes[:, :, window] = np.where(lost[:, window], slopes[:, :, window - 1], slopes[:, :, window])
    age, gap = rows[:, SEEN_AGE, None] / sums.AGE_UNIT, rows[:, GAP, None] / sums.AGE_UNIT
    # A window that rests on one reading takes its slope from the latest two.
    slope_variance = variance / np.maximum(effective_count * spread, gap**2 / 2 * _AT_LATEST)
    shrinkage = 1 / (1 + slope_variance * (age / FADE_SD) ** 2)
    reach = span * _AT_LATEST - centre
    lines = np.array([means[4:8] + shrinkage * slopes * reach, -shrinkage * slopes * age])
    warmth, cosine, sine, log_capacity = lines.transpose(1, 0, 2, 3)
    rows[:, LEVELS], rows[:, FADES] = log_capacity - yearly[:, :1] * cosine - yearly[:, 1:] * sine
    rows[:, WARMTH_LEVELS], rows[:, WARMTH_FADES] = warmth
    rows[:, LEVEL_SDS] = np.sqrt(variance / effective_count + shrinkage * slope_variance * reach**2)
    rows[:, FADE_SDS] = np.sqrt(shrinkage * slope_variance) * age
