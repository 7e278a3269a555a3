"""Health at a future age, from a stored forecast alone.

Each quantile of the RUL has a path of health that meets the threshold at just that RUL, and the paths never cross.
So they are the quantiles of health, and the chance of being at the threshold by some age is the RUL's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from app.prognostics.quantiles import NORMAL_SCORES
from app.prognostics.records import Floats

_SCORES = np.array(NORMAL_SCORES)
_BISECTIONS = 18
_TINY = 1e-12


@dataclass(frozen=True)
class Shape:
    """What the RUL leaves open about a path. Fitted by the planning benchmark, and rounded.

    Its score hardly changes with `rate_spread` from 0.1 to 0.2, so that was set for 90 % intervals to hold.
    """

    # A path leaves at a blend of today's fade rate and of the mean rate that its RUL implies.
    weight_of_today: float = 0.6
    weight_of_mean: float = 0.25
    rate_spread: float = 0.15  # standard deviation of the logarithm of that rate


SHIPPED = Shape()
# Past the threshold, some cells slow to half their mean rate and others fall at three times it.
LATE_RATE_SPREAD = 0.6


@dataclass(frozen=True)
class Outlook:
    """Forecasts, each member (cells,) but for the RUL `quantiles` (cells, probabilities)."""

    age: Floats
    health: Floats
    health_sd: Floats
    fade_rate: Floats
    threshold: Floats
    quantiles: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]]) -> "Outlook":
        """From a row for each cell, with the members in order."""
        numbers = np.array([row[:-1] for row in rows], float).reshape(len(rows), 5)
        age, health, health_sd, fade_rate, threshold = numbers.T
        quantiles = np.array([row[-1] for row in rows], float).reshape(len(rows), len(_SCORES))
        return cls(age, health, health_sd, fade_rate, threshold, quantiles)


def health_interval(outlook: Outlook, spans: Floats, level: float, shape: Shape = SHIPPED) -> Floats:
    """Lower bound, median and upper bound (3, cells, spans) of health after each span (cells, spans)."""
    score = ndtri((1 + level) / 2)
    return np.array([_path(outlook, spans, np.full(spans.shape, each), shape) for each in (-score, 0.0, score)])


def probability_below(outlook: Outlook, spans: Floats, health: float) -> Floats:
    """The chance (cells, spans) that health is at or below a value after each span."""
    low, high = np.full(spans.shape, _SCORES[0]), np.full(spans.shape, _SCORES[-1])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = _path(outlook, spans, middle, SHIPPED) <= health
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.select([low == _SCORES[0], high == _SCORES[-1]], [0.0, 1.0], ndtr(low))


def _path(outlook: Outlook, spans: Floats, scores: Floats, shape: Shape) -> Floats:
    """Health on the path at each normal score.

    Up to the threshold it is a hyperbola, which bends into a knee if the RUL is short for the rate at which it leaves,
    and flattens if the RUL is long or beyond the horizon. Past the threshold it is straight.
    """
    age, health, threshold = outlook.age[:, None], outlook.health[:, None], outlook.threshold[:, None]
    fade_rate, rul = np.maximum(outlook.fade_rate, 0)[:, None], _rul_at(outlook.quantiles, scores)
    start = health + scores * outlook.health_sd[:, None]
    margin, some_rul = np.maximum(start - threshold, _TINY), np.maximum(rul, _TINY)

    rate = (shape.weight_of_today * fade_rate + shape.weight_of_mean * margin / some_rul) * np.exp(
        -shape.rate_spread * scores
    )
    ahead = margin * np.maximum(1 - spans / some_rul, _TINY)
    before = threshold + np.maximum(margin * ahead / (ahead + rate * spans), _TINY)

    mean_rate = (np.maximum(health, 1) - threshold) / np.maximum(age + rul, _TINY)
    late_rate = np.maximum(fade_rate, mean_rate) * np.exp(-LATE_RATE_SPREAD * scores)
    crossing = np.where(rul > 0, threshold, np.minimum(start, threshold))
    after = np.maximum(crossing - late_rate * np.maximum(spans - rul, 0), 0)
    return np.asarray(np.where(spans < rul, before, after))


def _rul_at(quantiles: Floats, scores: Floats) -> Floats:
    """`quantiles.at` for many cells, at normal scores."""
    place = np.interp(scores, _SCORES, np.arange(len(_SCORES))).round(9)
    low, high = (
        np.take_along_axis(quantiles, index.astype(int), axis=1) for index in (np.floor(place), np.ceil(place))
    )
    with np.errstate(invalid="ignore"):  # only beyond the horizon, which is overwritten
        return np.where(np.isinf(high), np.inf, low + place % 1 * (high - low))
