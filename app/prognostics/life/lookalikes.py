"""The lifetimes of finished siblings, weighted by how much each resembled the cell at the same age.

This sees what a regression cannot: that a few siblings all lasted about as long, or that a cohort is really several.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from app.prognostics.life import summary
from app.prognostics.life.examples import end_of
from app.prognostics.life.features import Features, columns, describe
from app.prognostics.records import Floats, Sibling

# These sizes keep the model near 150 KB. Spans are in natural logarithms of age.
MOST_SIBLINGS, AGES, LIVES = 128, 32, 96
AGE_SPAN, LIFE_PADDING, DATING_ERROR = 5.0, 1.0, 0.05
SAME_THRESHOLD = 0.02  # lives to thresholds further apart than this say little of each other
# The rest, and the scales in `_looks`, were chosen on the accuracy benchmark.
LEAST_DIFFERENCE, LEAST_DISTANCE = 0.07, 0.05
SHARPNESS, HALF_SHARP_SIBLINGS = 3.0, 5.0  # weight falls as this power of distance, halved with this few siblings
BANDWIDTH, LEAST_BANDWIDTH, PRIOR_LIFE_SD = 0.6, 0.01, 0.14
HALF_TRUSTED_SIBLINGS = 2.0


@dataclass(frozen=True)
class Lookalikes:
    log_ages: Floats  # (ages,), evenly spaced
    looks: NDArray[np.float32]  # (ages, looks, siblings + 1); the last column is how much siblings differ
    log_lives: Floats  # (siblings,)
    shares: Floats  # (siblings,) of the cohort that each stands for
    thresholds: Floats  # (siblings,), level shifts aside
    life_grid: Floats  # (lives,), evenly spaced logarithms
    kernels: NDArray[np.float32]  # (lives, siblings): each sibling's life, blurred

    def predict(self, features: Features, thresholds: Floats, log_lives: Floats) -> tuple[Floats, Floats]:
        """Log density at each cell's `log_lives` (cells, points), and how far to trust it (cells,), from 0 to 1."""
        count = len(self.shares)
        outlived = expit((self.log_lives - features.log_age[:, None]) / DATING_ERROR)
        shares = self.shares * outlived / (1 + ((self.thresholds - thresholds[:, None]) / SAME_THRESHOLD) ** 2) ** 2
        sharpness = SHARPNESS * count / (count + HALF_SHARP_SIBLINGS)
        weights = shares * np.exp(-sharpness * np.log(self._distances(features) + LEAST_DISTANCE)) + 1e-200
        weights = (weights / weights.sum(axis=1)[:, None] + 1e-12).astype(np.float32)
        log_densities = np.log(np.einsum("cs,ls->cl", weights, self.kernels), dtype=float)

        index, along = _locate(log_lives, self.life_grid)
        rows, comparable = np.arange(len(index))[:, None], shares.sum(axis=1)
        # The share of the cohort that no finished sibling stands for counts against trust.
        trust = comparable / (comparable + 1 - self.shares.sum() + HALF_TRUSTED_SIBLINGS / count)
        return log_densities[rows, index] * (1 - along) + log_densities[rows, index + 1] * along, trust

    def _distances(self, features: Features) -> Floats:
        """Mean squared difference (cells, siblings) from how each sibling looked at the cell's age."""
        index, along = _locate(features.log_age, self.log_ages)
        earlier = self.looks[index]
        looks = earlier + (self.looks[index + 1] - earlier) * along[:, None, None].astype(np.float32)
        differences = (looks[:, :, :-1] - _looks(features)[:, :, None].astype(np.float32)) / looks[:, :, -1:]
        distances: Floats = np.add.reduce(differences * differences, axis=1).astype(float) / looks.shape[1]
        return distances


def fit(siblings: Sequence[Sibling], shares: Floats) -> Lookalikes | None:
    """`shares` are the Kaplan-Meier ones, which correct for the cells still alive. None if no cell has finished."""
    lives = np.array([sibling.life or np.inf for sibling in siblings])
    finished = np.argsort(lives, kind="stable")[: np.isfinite(lives).sum()]
    if not (count := min(len(finished), MOST_SIBLINGS)):
        return None
    # In a large cohort, one cell stands for each run of similar lives.
    runs = np.array_split(finished, count)
    kept = [run[len(run) // 2] for run in runs]
    log_lives = np.log(lives[kept])

    log_ages = np.linspace(log_lives[-1] - AGE_SPAN, log_lives[-1], AGES)
    looks = np.stack([_looks_by_age(siblings[index], log_ages) for index in kept], axis=-1)
    alive = (log_lives > log_ages[:, None])[:, None] + 1e-3
    means = (looks * alive).sum(axis=2, keepdims=True) / alive.sum(axis=2, keepdims=True)
    scales = np.sqrt((((looks - means) ** 2 * alive).sum(axis=2) + LEAST_DIFFERENCE**2) / (alive.sum(axis=2) + 1))

    life_grid = np.linspace(log_lives[0] - LIFE_PADDING, log_lives[-1] + LIFE_PADDING, LIVES)
    bandwidth = BANDWIDTH * np.sqrt(log_lives.var() + PRIOR_LIFE_SD**2 / count) * count**-0.2 + LEAST_BANDWIDTH
    kernels = (1 + ((life_grid[:, None] - log_lives) / bandwidth) ** 2 / 4) ** -2.5  # Student's t, 4 degrees
    return Lookalikes(
        log_ages=log_ages,
        looks=np.dstack([looks, scales]).astype(np.float32, order="C"),
        log_lives=log_lives,
        shares=np.array([shares[run].sum() for run in runs]),
        thresholds=np.array([_unshifted_threshold(siblings[index]) for index in kept]),
        life_grid=life_grid,
        kernels=kernels.astype(np.float32),
    )


def _looks(features: Features) -> Floats:
    """Noise and the spacing of readings often tell how a cell is used."""
    shape = 10 * features.level, 4 * features.bends[:, [0, 2]], features.log_lost
    return columns(*shape, features.log_noise, features.log_spacing)


def _looks_by_age(sibling: Sibling, log_ages: Floats) -> Floats:
    features = describe(sibling.checkpoints, np.full(len(sibling.ages), sibling.threshold))
    return np.array([np.interp(log_ages, features.log_age, look) for look in _looks(features).T]).T


def _unshifted_threshold(sibling: Sibling) -> float:
    return sibling.threshold - float(np.interp(end_of(sibling), sibling.ages, sibling.checkpoints[:, summary.SHIFT]))


def _locate(values: Floats, grid: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The step of an even grid that holds each value, and how far along it. Values outside go to the ends."""
    places = np.minimum(np.maximum((values - grid[0]) / (grid[1] - grid[0]), 0), len(grid) - 1.000001)
    index = places.astype(np.intp)
    return index, places - index
