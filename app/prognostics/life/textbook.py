"""The first of two steps: a forecast from the cell's own trend, by a network that knows simulated curves alone.

It has seen no real fleet, so its errors on a cohort are always those of a stranger, and the cohort can learn from them.
"""

import numpy as np

from app.prognostics.life.network import LEVELS, MIDDLE, Network
from app.prognostics.life.trends import LEAST_SD, Trends, columns, features_of
from app.prognostics.records import Floats

_LOW, _HIGH = LEVELS.index(0.15), LEVELS.index(0.85)  # about one standard deviation to either side


def inputs_of(trends: Trends) -> tuple[Floats, Floats]:
    """Features, and anchors: where three of the cell's lines would meet the threshold. `trends` are steadied."""
    left = np.hypot(np.maximum(trends.margins, 0.0), trends.margin_sds + 2 * LEAST_SD)
    fades = np.hypot(np.maximum(trends.fades, 0.0), trends.fade_sds + 4 * LEAST_SD)
    return features_of(trends), np.ascontiguousarray(np.log(left / fades)[:, ::2])


def forecast(network: Network, trends: Trends) -> tuple[Floats, Floats]:
    """The features, and the outcome's median and its two sides' standard deviations, (cells, 3)."""
    features, anchors = inputs_of(trends)
    outcomes = network.outcomes(features, anchors)
    median = outcomes[:, MIDDLE]
    return features, columns(median, median - outcomes[:, _LOW], outcomes[:, _HIGH] - median)


def log_lives(ages: Floats, outcomes: Floats) -> Floats:
    lives: Floats = np.log(ages) + np.logaddexp(0.0, outcomes)
    return lives


def life_sds(ages: Floats, forecasts: Floats) -> Floats:
    """Of log life."""
    median, below, above = forecasts.T
    return (log_lives(ages, median + above) - log_lives(ages, median - below)) / 2


def outcomes_of(ages: Floats, log_lives: Floats) -> Floats:
    """The inverse of `log_lives`. A life that has been outlived is taken to end soon."""
    ahead = log_lives - np.log(ages)
    outcomes: Floats = np.log(np.expm1((ahead + np.hypot(ahead, 0.03)) / 2))
    return outcomes
