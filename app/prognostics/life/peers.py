"""What became of the siblings that were alive at the cell's age.

At each age of the grid, a ridge regression goes from how the siblings then looked to their log lives. A Gaussian
process, and a kernel average over the nearest siblings (Nadaraya-Watson), add what a straight line misses, such as two
kinds of use.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.prognostics.life import textbook
from app.prognostics.life.grid import Place, spread_out
from app.prognostics.life.histories import Histories
from app.prognostics.life.trends import LEAST_SD, LOG_COUNT, Trends, columns, compress
from app.prognostics.records import Floats

RIDGE = 2.5  # in siblings, on standardised looks
LEAST_DIFFERENCE = 0.03  # looks, and log lives, that differ by less are alike
SIGNAL_OVER_NOISE = 4.0  # in variance, of the Gaussian process
LIFE_SCATTER = 0.15  # in log life, between cells that look alike
SHARPNESS = 3.0  # a sibling's weight falls as this power of its squared distance


@dataclass(frozen=True)
class Peers:
    lines: Floats  # (ages, 3, looks): the looks' means and standard deviations, and the regression's coefficients
    spreads: Floats  # (ages, 4): log lives' mean, variance, and variance left by each fit
    siblings: NDArray[np.float32]  # (ages, 4 + looks, siblings): presence, error, fitted value, weight, looks
    lives: Floats  # (3, siblings): log life, its standard deviation, and the log of the age that it is known to reach

    def consult(self, ages: Floats, looks: Floats, likeness: Floats, place: Place) -> tuple[Floats, Floats]:
        """Five estimates (cells, 5) of log life, and features of how good they are."""
        means, sds, coefficients = place.read(self.lines).transpose(1, 0, 2)
        mean_life, variance, *left_over = place.read(self.spreads).T
        siblings, log_lives = place.read(self.siblings), self.lives[0]
        standard = np.minimum(np.maximum((looks - means) / sds, -5.0), 5.0)
        fitted = (standard * coefficients).sum(axis=1)

        own, theirs = standard.astype(np.float32), siblings[:, 4:]
        products = np.vecmat(own, theirs)
        squares = (own * own).sum(axis=1)[:, None] + np.add.reduce(theirs * theirs, axis=1)
        distances = np.maximum(squares - 2 * products, 0.0) / looks.shape[1]
        curved = (siblings[:, 3] * _covariance(products, distances)).sum(axis=1)
        distances = distances + (siblings[:, 2] - fitted[:, None]) ** 2 / (variance[:, None] + LEAST_DIFFERENCE**2)
        present = siblings[:, 0] * np.minimum(np.maximum((log_lives - np.log(ages)[:, None]) / 0.05, 0.0), 1.0) + 1e-9
        near = present * (likeness + 0.2) / (distances + 0.15) ** SHARPNESS
        near /= near.sum(axis=1)[:, None]
        near_life, errors, alike = (near * log_lives).sum(axis=1), siblings[:, 1], present * likeness**2
        # The near siblings' mean error is shrunk, as one neighbour's error is mostly its own.
        concentration = (near**2).sum(axis=1)
        near_error = (near * errors).sum(axis=1) / (1 + concentration)
        alike_error = (alike * errors).sum(axis=1) / (alike.sum(axis=1) + 1)

        departures = columns(0 * fitted, fitted + alike_error, fitted + near_error, curved)
        estimates = columns(mean_life[:, None] + departures, near_life)
        near_variances = (near * (log_lives - near_life[:, None]) ** 2).sum(axis=1), (near * errors**2).sum(axis=1)
        features = columns(
            np.log(columns(variance, *left_over, *near_variances) + 0.01**2) / 3 + 1,
            np.log(columns((near * distances).sum(axis=1), (standard**2).mean(axis=1)) + 0.1) / 2,
            np.log(concentration) / 2,
            np.log1p(columns(present.sum(axis=1), (present * (self.lives[1] == 0)).sum(axis=1))) / 2,
            np.sqrt((near * self.lives[1]).sum(axis=1)),
            np.maximum(textbook.outcomes_of(ages, (near * self.lives[2]).sum(axis=1)), -2.0),
        )
        return estimates, features


def looks_of(trends: Trends, forecasts: Floats, effects: Floats) -> Floats:
    """How cells look, with the effect of their conditions. Noise and the spacing of readings often tell their use."""
    return columns(
        textbook.log_lives(trends.age, forecasts[:, 0]),
        5 * trends.margins[:, 1::2],
        compress(trends.fades[:, :4]),
        compress(trends.first_margin - trends.margins[:, 2]),
        np.log(trends.noise_sds + LEAST_SD / 5) / 4,
        -trends.watching[:, LOG_COUNT] / 2,
        effects,
    )


def fit(histories: Histories, effects: Floats) -> Peers:
    rows = looks_of(histories.trends, histories.forecasts, effects[histories.places[1]])
    looks = spread_out(rows, histories.places, histories.presence.shape)
    # A sibling counts by how well its life is known, beside the best known.
    variances, log_lives = histories.life_sds**2 + LIFE_SCATTER**2, histories.log_lives
    presence = histories.presence * variances.min() / variances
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
    weights, curved_errors = _fit_process(standard, targets, presence)
    spreads = columns(mean_life, *((shares * each**2).sum(axis=1) for each in (targets, errors, curved_errors)))
    siblings = np.concatenate([np.stack([presence, errors, fitted, weights], axis=1), standard.mT], axis=1)
    reached = np.where(histories.life_sds > 0, np.log(histories.latest.age), log_lives)
    lives = np.array([log_lives, histories.life_sds, reached])
    return Peers(np.stack([means, sds, coefficients], axis=1), spreads, siblings.astype(np.float32, order="C"), lives)


def _fit_process(standard: Floats, targets: Floats, presence: Floats) -> tuple[Floats, Floats]:
    """Each sibling's weight in the Gaussian process at each age, and its error when it is left out."""
    products, squares = standard @ standard.mT, (standard**2).sum(axis=2)
    covariance = _covariance(products, (squares[:, None] + squares[:, :, None] - 2 * products) / standard.shape[2])
    inverse = np.linalg.inv(covariance + np.eye(presence.shape[1]) / (presence[:, None] + 1e-9))
    weights = np.matvec(inverse, targets)
    return weights, weights / np.diagonal(inverse, axis1=1, axis2=2)


def _covariance(products: Floats, distances: Floats) -> Floats:
    """Of two cells' log lives, over the noise variance: the ridge regression's line, plus a rational quadratic."""
    return products / RIDGE + SIGNAL_OVER_NOISE / (1 + distances) ** 2


def _filled(table: Floats, presence: Floats) -> Floats:
    """Where `presence` is zero, the table's value at the age before, or else at the age after."""
    absent = (presence == 0).reshape(*presence.shape, *[1] * (table.ndim - presence.ndim))
    ends = np.r_[0, np.arange(len(table)), len(table) - 1]
    return np.where(absent, np.where(absent[ends[:-2]], table[ends[2:]], table[ends[:-2]]), table)
