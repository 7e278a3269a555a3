"""What became of the siblings that were alive at the cell's age.

At each age of the grid, a ridge regression goes from how the siblings then looked to their log lives. A kernel
average over the nearest siblings (Nadaraya-Watson) adds what a straight line misses, such as two kinds of use.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.prognostics.life import textbook
from app.prognostics.life.histories import Histories, between
from app.prognostics.life.trends import LEAST_SD, Trends, columns, compress
from app.prognostics.records import Floats

RIDGE = 2.5  # in siblings, on standardised looks
LEAST_DIFFERENCE = 0.03  # looks, and log lives, that differ by less are alike
SHARPNESS = 3.0  # a sibling's weight falls as this power of its squared distance


@dataclass(frozen=True)
class Peers:
    lines: Floats  # (ages, 3, looks): the looks' means and standard deviations, and the regression's coefficients
    spreads: Floats  # (ages, 4): siblings present, the mean and variance of their log lives, the variance left over
    siblings: NDArray[np.float32]  # (ages, 3 + looks, siblings): presence, left-out error, fitted value, looks
    lives: Floats  # (2, siblings): log life, and its standard deviation

    def consult(
        self, ages: Floats, looks: Floats, likeness: Floats, index: NDArray[np.intp], along: Floats
    ) -> tuple[Floats, Floats]:
        """Four estimates (cells, 4) of log life, and features of how good they are."""
        means, sds, coefficients = between(self.lines, index, along).transpose(1, 0, 2)
        _, mean_life, variance, left_over = between(self.spreads, index, along).T
        siblings, log_lives = between(self.siblings, index, along), self.lives[0]
        standard = np.minimum(np.maximum((looks - means) / sds, -5.0), 5.0)
        fitted = (standard * coefficients).sum(axis=1)

        differences = siblings[:, 3:] - standard[:, :, None].astype(np.float32)
        distances = np.add.reduce(differences * differences, axis=1) / looks.shape[1]
        distances = distances + (siblings[:, 2] - fitted[:, None]) ** 2 / (variance[:, None] + LEAST_DIFFERENCE**2)
        present = siblings[:, 0] * np.minimum(np.maximum((log_lives - np.log(ages)[:, None]) / 0.05, 0.0), 1.0) + 1e-9
        near = present * (likeness + 0.2) / (distances + 0.15) ** SHARPNESS
        near /= near.sum(axis=1)[:, None]
        near_life, errors, alike = (near * log_lives).sum(axis=1), siblings[:, 1], present * likeness**2
        # The mean with the near siblings' errors is shrunk, as one neighbour's error is mostly its own.
        concentration = (near**2).sum(axis=1)
        near_error = (near * errors).sum(axis=1) / (1 + concentration)
        alike_error = (alike * errors).sum(axis=1) / (alike.sum(axis=1) + 1)

        estimates = columns(mean_life, mean_life + fitted + alike_error, mean_life + fitted + near_error, near_life)
        near_variances = (near * (log_lives - near_life[:, None]) ** 2).sum(axis=1), (near * errors**2).sum(axis=1)
        features = columns(
            np.log(columns(variance, left_over, *near_variances) + 0.01**2) / 3 + 1,
            np.log(columns((near * distances).sum(axis=1), (standard**2).mean(axis=1)) + 0.1) / 2,
            np.log(concentration) / 2,
            np.log1p(columns(present.sum(axis=1), (present * (self.lives[1] == 0)).sum(axis=1))) / 2,
            np.sqrt((near * self.lives[1]).sum(axis=1)),
        )
        return estimates, features


def looks_of(trends: Trends, forecasts: Floats, effects: Floats) -> Floats:
    """How cells look, with the effect of their conditions. Noise and the spacing of readings often tell their use."""
    return columns(
        textbook.log_lives(trends.age, forecasts[:, 0]),
        5 * trends.margins[:, 1::2],
        compress(trends.fades[:, :4]),
        compress(trends.first_margin - trends.margins[:, 2]),
        np.log(trends.noise_sds[:, 0] + LEAST_SD / 5) / 4,
        -trends.watching[:, 3] / 2,
        effects,
    )


def fit(histories: Histories, effects: Floats) -> Peers:
    looks = histories.on_grid(looks_of(histories.trends, histories.forecasts, effects[histories.places[1]]))
    presence, log_lives = histories.presence, histories.log_lives
    count = presence.sum(axis=1)
    # An age with no sibling still needs numbers to interpolate towards.
    shares = (presence + 1e-9) / (presence + 1e-9).sum(axis=1)[:, None]
    means, mean_life = np.vecmat(shares, looks), shares @ log_lives
    means, mean_life = _filled(means, count), _filled(mean_life, count)
    sds = np.sqrt(np.vecmat(shares, (looks - means[:, None]) ** 2) * (count > 0)[:, None] + LEAST_DIFFERENCE**2)
    standard = _filled(np.clip((looks - means[:, None]) / sds[:, None], -5, 5), presence)
    targets, weighted = log_lives - mean_life[:, None], standard * presence[:, :, None]

    covariance = np.linalg.inv(weighted.mT @ standard + RIDGE * np.eye(looks.shape[2]))
    coefficients = np.matvec(covariance, np.vecmat(targets, weighted))
    fitted = np.matvec(standard, coefficients)
    leverage = ((weighted @ covariance) * standard).sum(axis=2) + shares
    errors = _filled((targets - fitted) / np.maximum(1 - leverage, 0.15), presence)
    spreads = columns(count, mean_life, (shares * targets**2).sum(axis=1), (shares * errors**2).sum(axis=1))
    siblings = np.concatenate([np.stack([presence, errors, fitted], axis=1), standard.mT], axis=1)
    lives = np.array([log_lives, histories.life_sds])
    return Peers(np.stack([means, sds, coefficients], axis=1), spreads, siblings.astype(np.float32, order="C"), lives)


def _filled(table: Floats, presence: Floats) -> Floats:
    """Where `presence` is zero, the table's value at the age before, or else at the age after."""
    absent = (presence == 0).reshape(*presence.shape, *[1] * (table.ndim - presence.ndim))
    ends = np.r_[0, np.arange(len(table)), len(table) - 1]
    return np.where(absent, np.where(absent[ends[:-2]], table[ends[2:]], table[ends[:-2]]), table)
