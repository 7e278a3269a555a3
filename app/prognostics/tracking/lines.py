"""A trend from a few readings alone, for when the filter has to start again."""

from collections.abc import Sequence
from itertools import combinations
from statistics import median

from app.prognostics.tracking.cell import Trend
from app.prognostics.tracking.particles import FIRST_NOISE


def fit(ages: Sequence[float], capacities: Sequence[float], age: float, *, level: bool = False) -> Trend:
    """The Theil-Sen line at `age`, which a wild reading does not move. It never rises, nor falls if `level`."""
    points = list(zip(ages, capacities, strict=True))
    falls = [(early[1] - late[1]) / max(late[0] - early[0], 1) for early, late in combinations(points, 2)]
    fade_rate = 0.0 if level else max(median(falls), 0.0)
    levels = [capacity - fade_rate * (age - then) for then, capacity in points]
    health = median(levels)
    scatter = max(median(abs(one - health) for one in levels), FIRST_NOISE)
    return Trend(health, fade_rate, 0.0, scatter, fade_rate / 2 + scatter / max(ages[-1] - ages[0], 1), scatter)
