"""Textbook fleets, so that training also knows shapes and lifetimes that the public fleets lack.

Loss is a sum of a power of age (growth of the solid-electrolyte interphase), a straight line, a break-in that
saturates, and for some fleets a knee. Cells differ in speed, in each term, and in how their use changes over time.
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from app.prognostics.life.service import USUAL_CYCLES
from benchmarks.accuracy.training.curves import Curve, Curves

_STAGES = np.r_[np.linspace(0, 1, 200) ** 1.5 * 1.5, np.geomspace(1.53, 12, 40)]  # in a cell's nominal lives
WANDERING_SHARE = 0.25
ODD_SHARE = 0.1  # of fleets follow no textbook, so that a cohort's own lives are trusted over any shape


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def simulated(count: int, random: Generator) -> Curves:
    life, top = (
        random.lognormal(np.log(USUAL_CYCLES), 1.15),
        random.choice([1.0, random.normal(1.0, 0.045)], p=[0.35, 0.65]),
    )
    threshold = min(random.choice([0.8, 0.7, random.uniform(0.65, 0.92)], p=[0.55, 0.1, 0.35]), top - 0.05)
    variety = log_uniform(random, 0.04, 0.8)
    slowness, conditions = _duties(count, random)
    loss = _losses(_wear(count, random), slowness, min(variety, 0.4) * random.uniform(0.1, 1), random)
    tops = top + log_uniform(random, 0.001, 0.02) * random.normal(size=(count, 1))
    health = np.maximum(tops - (top - threshold) * (loss - _wander(count, random)), 0.2)
    lives = life * np.exp(variety * slowness)
    cells = [Curve(_STAGES * life, row, row, told) for life, row, told in zip(lives, health, conditions, strict=True)]
    return Curves(cells, float(threshold), False)


def unusual(count: int, random: Generator) -> Curves:
    """Cells much like one another, on a curve that may be like no other fleet's."""
    life, margin = random.lognormal(np.log(USUAL_CYCLES), 1.15), random.uniform(0.1, 0.3)
    loss = _odd_shape(_STAGES, 2.0, random)
    lives = life * random.lognormal(0, log_uniform(random, 0.003, 0.2), count)
    healths = 1 + log_uniform(random, 1e-4, 0.005) * random.normal(size=(count, 1)) - margin * np.minimum(loss, 2.5)
    return Curves(
        [Curve(_STAGES * life, row, row) for life, row in zip(lives, healths, strict=True)], 1 - margin, False
    )


def _duties(count: int, random: Generator) -> tuple[np.ndarray, list[dict[str, float]]]:
    """Each cell's log life in standard deviations, and conditions that explain some of it."""
    duties = random.normal(size=(random.choice([count, random.integers(2, 9)]), random.integers(1, 5)))
    duties = duties[random.integers(len(duties), size=count)]
    effects = random.normal(size=duties.shape[1])
    told = (duties + random.normal(0, 0.3) * (duties**2 - 1)) @ effects / np.linalg.norm(effects)
    share = random.uniform(0.2, 0.98)
    slowness = np.sqrt(share) * told + np.sqrt(1 - share) * random.standard_t(6, count)
    return slowness, [{str(index): value for index, value in enumerate(row)} for row in duties.tolist()]


def _wander(count: int, random: Generator) -> np.ndarray:
    """Capacity that comes and goes, as a share of the margin: slow swings, or rises after rests that die away.

    Cells that share a chamber or a depot share much of it.
    """
    shape, shared = (count + 1, len(_STAGES)), random.random()
    rests = random.random() < 0.4
    kept = np.exp(-1 / log_uniform(random, 1.5, 25))
    if rests:
        kicks = random.exponential(size=shape) * (random.random(shape) < log_uniform(random, 0.03, 0.25)) * 1.5
    else:
        kicks = random.normal(size=shape) * np.sqrt(1 - kept**2)
    swings = lfilter([1], [1, -kept], kicks)
    size = log_uniform(random, 0.01, 0.07) if random.random() < WANDERING_SHARE else log_uniform(random, 3e-4, 0.01)
    return size * (np.sqrt(shared) * swings[0] + np.sqrt(1 - shared) * swings[1:])


def _wear(count: int, random: Generator) -> np.ndarray:
    """Each cell's effective age at each stage. In some fleets, a cell's use changes once."""
    change = random.normal(size=(count, 1)) * random.choice([0, random.uniform(0, 0.4)])
    return _STAGES + np.expm1(change) * np.maximum(_STAGES - random.uniform(0, 1.2, (count, 1)), 0)


def _losses(wear: np.ndarray, slowness: np.ndarray, scatter: float, random: Generator) -> np.ndarray:
    """Shares of the margin, near 1 at a wear of 1."""

    def for_each_cell(size: float) -> np.ndarray:
        own = random.normal(size=len(wear)) + random.normal(0, 0.5) * slowness
        return (size * np.exp(scatter * own))[:, None]

    knee = random.uniform(0.15, 0.92) if random.random() < 0.55 else 0.0
    straight = random.choice([0, 1, random.random()], p=[0.4, 0.22, 0.38])
    break_in = random.choice([0, random.uniform(-0.12, 0.3)], p=[0.6, 0.4])
    power = np.minimum(for_each_cell(1) ** 0.25 * random.uniform(0.42, 0.95), 1.1)
    steady = (1 - straight) * wear**power + straight * wear
    if random.random() < ODD_SHARE:
        steady = _odd_shape(wear, 1.3, random)
        knee, break_in = 0.0, 0.0
    if random.random() < 0.5:
        bend = (wear / for_each_cell(1)) ** random.uniform(2, 8)
    else:
        onset, width = random.uniform(0.4, 0.9), random.uniform(0.02, 0.12)
        bend = np.logaddexp(0, (wear / for_each_cell(1) - onset) / width) * width / (1 - onset)
    # A fleet with no knee before its end of life may still have one soon after, which its slower-fading cells meet.
    late_knee = (wear / random.uniform(1.2, 6)) ** 6
    settled = -np.expm1(-wear / log_uniform(random, 0.005, 0.15))
    return (
        for_each_cell(break_in) * settled
        + (1 - break_in) * (for_each_cell(1 - knee) * steady + knee * bend)
        + late_knee
    )


def _odd_shape(wear: np.ndarray, sd: float, random: Generator) -> np.ndarray:
    """A few straight stretches, whose log steepness differs by this standard deviation."""
    corners = np.r_[0, np.sort(random.random(random.integers(1, 4)) ** 1.5), 1]
    losses = np.r_[0, np.cumsum(np.diff(corners) * random.lognormal(0, sd, len(corners) - 1))]
    beyond = np.maximum(wear - 1, 0) * (losses[-1] - losses[-2]) / (1 - corners[-2])
    return (np.interp(wear, corners, losses) + beyond) / losses[-1]
