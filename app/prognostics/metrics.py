"""How good a forecast was: the five papers' metrics, and the prognostic metrics of Saxena et al. (2010).

Arguments are one value a forecast, oldest first. A predicted RUL may be infinity (beyond the horizon), and errors
are then infinite too. A metric with nothing to measure is NaN.
"""

from dataclasses import dataclass
from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from app.prognostics.records import Flags, Floats

# Rises between readings that total this share of rated capacity are a regeneration: 0.02 Ah of NASA's 2 Ah.
CLEAR_RISE = 0.01
# A detection on a rise this large is not a false alarm: 0.004 Ah of 2 Ah.
SLIGHT_RISE = 0.002
# A forecast life counts as at most this many true lives, so that a bound beyond the horizon has a finite score.
LONGEST_LIFE_RATIO = 10
# A cell is scored once between each pair of these shares of its fleet's median life.
SCORING_STAGES = (0.05, 0.2, 0.4, 0.6, 0.8, 1.0, 1.4, 2.0)


def _mean(values: Floats | Flags) -> float:
    return float(np.mean(values)) if len(values) else nan


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator) / float(denominator) if denominator else nan


def rul_error(truth: Floats, predicted: Floats) -> Floats:
    """Absolute error of each forecast (Liu 2014, eq. 16)."""
    return np.abs(truth - predicted)


def mae(truth: Floats, predicted: Floats) -> float:
    """Mean absolute error (Liu 2014, section 4.2)."""
    return _mean(rul_error(truth, predicted))


def rmse(truth: Floats, predicted: Floats) -> float:
    """Root mean square error (Ma 2021, eq. 22)."""
    return sqrt(_mean((truth - predicted) ** 2))


def r_squared(truth: Floats, predicted: Floats) -> float:
    """The share of the truth's variance that the forecasts explain (Ma 2021, eq. 23)."""
    return 1 - _ratio(_mean((truth - predicted) ** 2), _mean((truth - _mean(truth)) ** 2))


def mase(truth: Floats, predicted: Floats) -> float:
    """Mean absolute error over that of repeating the previous true value (Laayouj 2015, eqs. 13 and 14)."""
    return _ratio(mae(truth, predicted), _mean(np.abs(np.diff(truth))))


def interval_width(lower: Floats, upper: Floats) -> float:
    """Mean width (Wu 2019, eq. 26). An interval that ends beyond the horizon is infinitely wide."""
    return _mean(upper - np.where(np.isinf(lower), 0, lower))


def coverage(truth: Floats, lower: Floats, upper: Floats) -> float:
    """The share of intervals that hold the truth."""
    return _mean((lower <= truth) & (truth <= upper))


def weighted_interval_score(
    truth: Floats | float, lower: Floats, median: Floats, upper: Floats, level: float
) -> Floats:
    """Each forecast's error, width and miss in one number (Bracher et al. 2021, eq. 1, with one interval)."""
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    score: Floats = (np.abs(median - truth) / 2 + (1 - level) / 2 * (upper - lower) + miss) / 1.5
    return score


class LogScores(NamedTuple):
    """One value a forecast, in natural logarithms of life: 0.1 is about 10 %."""

    error: Floats  # of the median
    bias: Floats  # the same with its sign; below 0 is too short
    covered: Flags
    sooner: Flags  # the cell ended before the lower bound
    width: Floats
    wis: Floats


def log_scores(
    life: Floats | float,
    lower: Floats,
    median: Floats,
    upper: Floats,
    level: float = 0.9,
    cut_off: Floats | float = inf,
) -> LogScores:
    """Score forecast ages at end of life (age plus RUL) against the true `life`.

    Half the truth is as wrong as twice, so leaning early or late does not pay. `cut_off` is the age at which a test
    stopped: a forecast past it counts as that age, as the life of a cell that outlived the test must.
    """
    longest = np.minimum(LONGEST_LIFE_RATIO * life, cut_off)
    low, middle, high = (np.log(np.clip(bound, 1e-6 * life, longest) / life) for bound in (lower, median, upper))
    wis = weighted_interval_score(0.0, low, middle, high, level)
    return LogScores(np.abs(middle), middle, (low <= 0) & (high >= 0), low > 0, high - low, wis)


def scoring_ages(median_life: float, seed: int) -> Floats:
    """When to score one cell. Ages taken from the cell's own life would reward a forecast for guessing the rule."""
    stages = median_life * np.array(SCORING_STAGES)
    ages: Floats = np.random.default_rng(seed).uniform(stages[:-1], stages[1:])
    return ages


def effective_sample_size(weights: Floats) -> Floats:
    """How many equally weighted particles these weights (..., particles) are worth. Each row sums to 1."""
    size: Floats = np.reciprocal(np.add.reduce(weights * weights, -1))
    return size


def prognostic_horizon(ages: Floats, life: float, predicted: Floats, alpha: float = 0.2) -> float:
    """How long before end of life the forecasts came within `alpha` times the life of the truth, and stayed."""
    misses = np.flatnonzero(~(rul_error(life - ages, predicted) <= alpha * life))
    settled = misses[-1] + 1 if misses.size else 0
    return float(life - ages[settled]) if settled < len(ages) else 0.0


def alpha_lambda(truth: Floats, predicted: Floats, alpha: float = 0.2) -> Flags:
    """Whether each forecast lies within `alpha` times the true RUL of it: a cone that narrows to end of life."""
    return rul_error(truth, predicted) <= alpha * truth


def at_lambda(ages: Floats, life: float, share: float = 0.5) -> int:
    """Index of the forecast nearest to `share` (lambda) of the way from the first forecast to end of life."""
    return int(np.argmin(np.abs(ages - (ages[0] + share * (life - ages[0])))))


def relative_accuracy(truth: Floats, predicted: Floats) -> Floats:
    """One less each error's share of the true RUL, which must be positive. An error past 100 % scores 0."""
    return np.maximum(1 - rul_error(truth, predicted) / truth, 0)


def cumulative_relative_accuracy(truth: Floats, predicted: Floats) -> float:
    """Relative accuracy over all forecasts, equally weighted."""
    return _mean(relative_accuracy(truth, predicted))


def convergence(ages: Floats, errors: Floats) -> float:
    """Distance from the first forecast to the centroid of the area under the error curve. Lower is faster."""
    if len(ages) < 2:
        return nan
    held, spans = errors[:-1], np.diff(ages)
    area = float(np.sum(held * spans))
    if area in (0, np.inf):
        return area
    centre_age = np.sum(held * spans * (ages[:-1] + spans / 2)) / area
    centre_error = np.sum(held**2 * spans) / (2 * area)
    return float(np.hypot(centre_age - ages[0], centre_error))


@dataclass(frozen=True)
class Detection:
    """Counts of a detector's answers (Ma 2021, eqs. 19 to 21). Add them to pool cells."""

    hits: int = 0  # clear regenerations that were detected
    misses: int = 0
    sound_alarms: int = 0  # detections that fall on a rise, clear or slight
    false_alarms: int = 0
    readings: int = 0

    def __add__(self, other: "Detection") -> "Detection":
        return Detection(**{name: count + getattr(other, name) for name, count in vars(self).items()})

    @property
    def accuracy(self) -> float:
        return 1 - _ratio(self.misses + self.false_alarms, self.readings)

    @property
    def precision(self) -> float:
        return _ratio(self.sound_alarms, self.sound_alarms + self.false_alarms)

    @property
    def recall(self) -> float:
        return _ratio(self.hits, self.hits + self.misses)


def detection(capacities: Floats, detected: Flags) -> Detection:
    """Score one flag a reading against the rises in those readings, which are shares of rated capacity."""
    rises = np.diff(capacities, prepend=capacities[:1])
    edges = np.flatnonzero(np.diff(rises > 0, prepend=False, append=False))
    runs = [slice(first, last) for first, last in edges.reshape(-1, 2)]
    found = [bool(detected[run].any()) for run in runs if rises[run].sum() >= CLEAR_RISE]
    sound = int(np.count_nonzero(detected & (rises >= SLIGHT_RISE)))
    return Detection(sum(found), len(found) - sum(found), sound, int(detected.sum()) - sound, len(capacities))
