"""The capacity paths that go with a forecast, so that a chart's band and the RUL interval always agree."""

from math import isinf

import numpy as np

from app.prognostics.records import Floats

# How much steeper than its average a path may start and still fall all the way: the limit of a quadratic.
STEEPEST_START = 2.0


def capacity_path(health: float, fade_rate: float, threshold: float, rul: float, spans: Floats) -> Floats:
    """Health after each span, on a smooth path that leaves at today's fade rate and meets the threshold at `rul`.

    Any unit of capacity will do. Beyond the horizon (an infinite `rul`), the path never meets the threshold.
    """
    margin, fade_rate = max(health - threshold, 1e-9 * health, 1e-12), max(fade_rate, 0.0)
    if isinf(rul):
        return np.asarray(health - margin * (1 - np.exp(-fade_rate * spans / margin)))
    progress = spans / max(rul, 1e-9)
    start_slope = min(fade_rate * rul / margin, STEEPEST_START)
    before = np.minimum(progress, 1)
    end_slope = max(2 - start_slope, 0.25)
    used = start_slope * before + (1 - start_slope) * before**2 + end_slope * (progress - before)
    return np.asarray(np.maximum(health - margin * used, 0))
