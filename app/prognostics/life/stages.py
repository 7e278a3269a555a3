"""How wrong the textbook proved for siblings at the same stage of life, whatever their age then.

This is how the cells that age fastest show the others a knee or a slowing ahead. It is a Gaussian process on the
textbook's errors, through a subset of centres. A living sibling's error is taken from its latest forecast, and counts
by the share of the variance that it has resolved since.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.prognostics.life import textbook
from app.prognostics.life.histories import Histories
from app.prognostics.life.trends import Trends, columns, compress
from app.prognostics.records import Floats

CENTRES = 48
NOISE_RATIO = 1.0  # the noise variance of one age of the grid over the prior variance; a cell's errors go together
LARGEST_ERROR = 2.5


@dataclass(frozen=True)
class Stages:
    centres: Floats  # (centres, coordinates)
    table: (
        Floats  # (3, centres): coefficients; and the weight of siblings near each, and their squared errors left over
    )

    def consult(self, trends: Trends, forecasts: Floats, effects: Floats) -> tuple[Floats, Floats]:
        """An estimate of the outcome, and features of how good it is."""
        likeness = _likeness(_coordinates(trends, forecasts, effects), self.centres)
        correction, weight, squares = np.matvec(self.table, likeness).T
        left_over = (squares + 0.05) / (weight + 0.2)
        return forecasts[:, 0] + correction, columns(np.log1p(weight) / 2, np.log(left_over) / 2 + 1)


def fit(histories: Histories, effects: Floats) -> Stages:
    siblings, forecasts, ages = histories.places[1], histories.forecasts, histories.trends.age
    log_lives, outcomes = histories.log_lives[siblings], forecasts[:, 0]
    errors = np.clip(textbook.outcomes_of(ages, log_lives) - outcomes, -LARGEST_ERROR, LARGEST_ERROR)
    sds = textbook.life_sds(ages, forecasts)
    resolved = histories.seen * np.maximum(1 - (histories.life_sds[siblings] / (sds + 1e-9)) ** 2, 0)
    # The grid is densest in youth, so each row counts by how much of the sibling's life it stands for.
    weights = resolved * np.sqrt(np.minimum(ages / np.exp(log_lives), 1.0)) + 1e-6

    points = _coordinates(histories.trends, forecasts, effects[siblings])
    chosen = np.searchsorted(weights.cumsum(), (np.arange(CENTRES) + 0.5) / CENTRES * weights.sum())
    centres = points[chosen]
    likeness, prior = _likeness(points, centres), _likeness(centres, centres) + 1e-4 * np.eye(CENTRES)
    weighted = likeness.T * weights
    coefficients = np.linalg.solve(weighted @ likeness + NOISE_RATIO * prior, weighted @ errors)
    nearest = weighted / (likeness.sum(axis=1) + 1e-9)
    return Stages(
        centres, np.array([coefficients, nearest.sum(axis=1), nearest @ (errors - likeness @ coefficients) ** 2])
    )


def revised(histories: Histories, effects: Floats) -> Histories:
    """With each living sibling's life corrected by what those ahead of it have shown."""
    outcomes, _ = fit(histories, effects).consult(histories.latest, histories.latest_forecasts, effects)
    log_lives = np.where(
        histories.life_sds > 0, textbook.log_lives(histories.latest.age, outcomes), histories.log_lives
    )
    return replace(histories, log_lives=log_lives)


def _coordinates(trends: Trends, forecasts: Floats, effects: Floats) -> Floats:
    """Each over its length scale."""
    fades, margin = compress(trends.fades), trends.margins[:, 2]
    bend = fades[:, 2] - fades[:, 0]
    return columns(forecasts[:, 0] / 1.5, margin / 0.12, np.log(trends.age) / 1.5, fades[:, 1], bend / 0.6, effects)


def _likeness(points: Floats, centres: Floats) -> Floats:
    squares = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * np.matvec(centres, points)
    likeness: Floats = (1 + squares / 4) ** -2  # a rational quadratic, whose tails reach cells unlike any sibling
    return likeness
