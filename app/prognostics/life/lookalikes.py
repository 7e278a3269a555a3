"""The lifetimes of finished siblings, weighted by how much each resembled the cell at the same age.

This sees what a regression cannot: that a few siblings all lasted about as long, or that a cohort is really several.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from app.prognostics.life.features import LEAST_AGE, Features, columns, describe
from app.prognostics.records import Floats, Sibling

MOST_SIBLINGS, AGES, LIVES = 128, 32, 96
AGE_SPAN, LIFE_PADDING = 5.0, 1.0
LEAST_DIFFERENCE = 0.05
NEAREST, SHARPNESS, HALF_SHARP_SIBLINGS = 0.05, 3.0, 5.0
BANDWIDTH, LEAST_BANDWIDTH, PRIOR_LIFE_SD = 0.6, 0.01, 0.14
SAME_THRESHOLD = 0.01
LIVING_WEIGHT, PRIOR_SIBLINGS = 1.0, 0.3


@dataclass(frozen=True)
class Lookalikes:
    log_ages: Floats  # (ages,), evenly spaced
    looks: Floats  # (ages, siblings, looks)
    scales: Floats  # (ages, looks): how much siblings differ
    log_lives: Floats  # (siblings,)
    thresholds: Floats  # (siblings,)
    life_grid: Floats  # (lives,), evenly spaced logarithms
    kernels: Floats  # (lives, siblings): each sibling's life, blurred
    living: Floats  # (): living siblings for each finished one

    def predict(
        self, features: Features, thresholds: Floats, log_lives: Floats, allowed: Floats | float = 1.0
    ) -> tuple[Floats, Floats]:
        """Log density at each cell's `log_lives` (cells, points), and how far to trust it, from 0 to 1."""
        index, share = _locate(features.log_age, self.log_ages)
        share = share[:, None, None]
        looks = self.looks[index] * (1 - share) + self.looks[index + 1] * share
        scales = self.scales[index] * (1 - share[:, 0]) + self.scales[index + 1] * share[:, 0]
        differences = (looks - _looks(features)[:, None]) / scales[:, None]
        distances = np.einsum("csl,csl->cs", differences, differences) / differences.shape[-1]
        count = len(self.log_lives)
        comparable = (
            allowed
            * expit((self.log_lives - features.log_age[:, None]) / 0.05)
            * np.exp(-(((self.thresholds - thresholds[:, None]) / SAME_THRESHOLD) ** 2))
        )
        weights = (
            comparable * np.exp(-SHARPNESS * count / (count + HALF_SHARP_SIBLINGS) * np.log(distances + NEAREST))
            + 1e-200
        )
        densities = np.log(np.einsum("cs,ls->cl", weights / weights.sum(axis=1)[:, None], self.kernels))
        index, share = _locate(log_lives, self.life_grid)
        rows = np.arange(len(index))[:, None]
        outlived = comparable.sum(axis=1)
        trust = outlived / (outlived + LIVING_WEIGHT * self.living * count + PRIOR_SIBLINGS)
        return densities[rows, index] * (1 - share) + densities[rows, index + 1] * share, trust


def choose(siblings: Sequence[Sibling]) -> list[int]:
    """Indices of the finished siblings to keep, spread evenly over the order of their lives."""
    finished = sorted((sibling.life, index) for index, sibling in enumerate(siblings) if sibling.life is not None)
    count = min(len(finished), MOST_SIBLINGS)
    return [finished[int((rank + 0.5) * len(finished) / count)][1] for rank in range(count)]


def fit(finished: Sequence[Sibling], living_share: float) -> Lookalikes:
    log_lives, count = np.log([sibling.life or LEAST_AGE for sibling in finished]), len(finished)
    log_ages = np.linspace(log_lives.max() - AGE_SPAN, log_lives.max(), AGES)
    looks = np.array([_looks_by_age(sibling, log_ages) for sibling in finished]).transpose(2, 0, 1)
    alive = (log_lives > log_ages[:, None])[:, :, None] + 1e-3
    means = (looks * alive).sum(axis=1, keepdims=True) / alive.sum(axis=1, keepdims=True)
    scales = np.sqrt((((looks - means) ** 2 * alive).sum(axis=1) + 2 * LEAST_DIFFERENCE**2) / (alive.sum(axis=1) + 1))
    life_grid = np.linspace(log_lives.min() - LIFE_PADDING, log_lives.max() + LIFE_PADDING, LIVES)
    bandwidth = BANDWIDTH * np.sqrt(log_lives.var() + PRIOR_LIFE_SD**2 / count) * count**-0.2 + LEAST_BANDWIDTH
    kernels = (1 + ((life_grid[:, None] - log_lives) / bandwidth) ** 2 / 4) ** -2.5  # Student's t, 4 degrees
    thresholds = np.array([sibling.threshold for sibling in finished])
    return Lookalikes(
        log_ages,
        np.ascontiguousarray(looks),
        scales,
        log_lives,
        thresholds,
        life_grid,
        kernels,
        np.array(living_share / (1 - living_share)),
    )


def _looks(features: Features) -> Floats:
    return columns(
        10 * features.level,
        4 * features.bends[:, 0],
        4 * features.bends[:, 2],
        features.log_lost,
        features.log_noise,
        features.log_spacing,
    )


def _looks_by_age(sibling: Sibling, log_ages: Floats) -> list[Floats]:
    features = describe(sibling.checkpoints, np.full(len(sibling.ages), sibling.threshold))
    return [np.interp(log_ages, features.log_age, look) for look in _looks(features).T]


def _locate(values: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The step of an even grid that holds each value, and how far along it. Values outside go to the ends."""
    places = np.minimum(np.maximum((values - grid[0]) / (grid[1] - grid[0]), 0), len(grid) - 1.000001)
    index = places.astype(int)
    return index, places - index
