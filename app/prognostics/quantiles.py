"""A forecast is its RUL at fixed probabilities. Infinity means beyond the horizon; NaN, no forecast yet."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from math import inf, isinf
from statistics import NormalDist

import numpy as np

from app.prognostics.records import Floats

_LOWER_HALF = (0.0005, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45)
# Stored forecasts are read against this grid, so changing it needs a migration.
PROBABILITIES = (*_LOWER_HALF, 0.5, *(round(1 - p, 4) for p in reversed(_LOWER_HALF)))
MEDIAN = PROBABILITIES.index(0.5)
MAX_LEVEL = 0.999

_NORMAL = NormalDist()
NORMAL_SCORES = tuple(_NORMAL.inv_cdf(p) for p in PROBABILITIES)


def from_samples(samples: Floats) -> Floats:
    """Quantiles (..., probabilities) of equally weighted RUL samples (..., paths), which may hold infinity."""
    ranks = (np.array(PROBABILITIES) * samples.shape[-1]).astype(int)
    return np.sort(samples, axis=-1)[..., ranks]


@lru_cache(64)
def position(probability: float) -> tuple[int, float]:
    """The grid index at or below a probability, and how far it lies towards the next, in normal scores."""
    probability = min(max(round(probability, 12), PROBABILITIES[0]), PROBABILITIES[-1])
    index = bisect_right(PROBABILITIES, probability) - 1
    if probability == PROBABILITIES[index]:
        return index, 0.0
    low, high = NORMAL_SCORES[index : index + 2]
    return index, (_NORMAL.inv_cdf(probability) - low) / (high - low)


def at(quantiles: Sequence[float], probability: float) -> float:
    """The RUL that the cell falls short of with this probability."""
    index, share = position(probability)
    if share == 0:
        return quantiles[index]
    low, high = quantiles[index : index + 2]
    return inf if isinf(high) else low + share * (high - low)


def interval(quantiles: Sequence[float], level: float) -> tuple[float, float, float]:
    """Lower bound, median and upper bound of the central interval."""
    return at(quantiles, (1 - level) / 2), quantiles[MEDIAN], at(quantiles, (1 + level) / 2)


def probability_within(quantiles: Sequence[float], span: float) -> float:
    """The probability that the RUL is at most this span: the inverse of `at`."""
    index = bisect_right(quantiles, span) - 1
    if index < 0:
        return 0.0
    if index == len(PROBABILITIES) - 1:
        return 1.0
    share = (span - quantiles[index]) / (quantiles[index + 1] - quantiles[index])
    low, high = NORMAL_SCORES[index : index + 2]
    return _NORMAL.cdf(low + share * (high - low))
