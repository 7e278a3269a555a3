"""What a cohort's cells share from their first readings on: the temperature slope, the noise, and the curve's shape.

All are empirical Bayes. Where cells truly differ with variance b and a cell's own estimate has variance v, the
estimate keeps the share b / (b + v) of its distance from the cohort's mean.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.prognostics.life import summary
from app.prognostics.life.grid import Place, spread_out
from app.prognostics.life.trends import LEAST_SD, WATCHED_SHARE, Trends, columns, steadied
from app.prognostics.records import Floats

# Cells of one cohort differ by at least this share, in temperature slope and in fade.
LEAST_DIFFERENCE = 0.15
NOISE_READINGS = 5  # the cohort's noise counts as much as a cell's own would from this many readings


@dataclass(frozen=True)
class Shapes:
    log_ages: Floats
    counts: Floats  # (ages,) of siblings present
    log_noise: Floats  # (ages,): the mean over cells
    table: Floats  # (ages, 3, parts): each part's mean over cells, its true variance, and the variance of that mean

    def pool(self, trends: Trends, place: Place) -> tuple[Trends, Floats]:
        """The trends drawn towards the siblings' at the same age, and steadied; and features of how each stands."""
        # Siblings say less of a cell younger than the grid, and nothing of one older than them all.
        presence = np.minimum(place.read(self.counts), 1.0)
        trust = presence**2 * np.exp(-10 * place.outside)
        trends = _with_pooled_noise(trends, place.read(self.log_noise), trust)
        values, variances = _parts(trends)
        mean, between, mean_variance = place.read(self.table).transpose(1, 0, 2)
        ceded = trust[:, None] * variances / (variances + between)
        pooled = values + ceded * (mean - values)
        narrowing = np.sqrt(1 - ceded + ceded**2 * np.minimum(mean_variance / variances, 1.0))

        windows = trends.fades.shape[1]
        margin = pooled[:, :1] - pooled[:, 1:2] * _half_watched(trends) - trends.log_threshold[:, None]
        drawn = replace(
            trends,
            margins=columns(margin, margin + pooled[:, 2 : windows + 1]),
            fades=columns(pooled[:, 1], pooled[:, 1:2] + pooled[:, windows + 1 : -1]),
            margin_sds=trends.margin_sds * narrowing[:, 1 : windows + 1],
            fade_sds=trends.fade_sds * columns(narrowing[:, 1], narrowing[:, windows + 1 : -1]),
            first_margin=pooled[:, 0] + pooled[:, -1] - trends.log_threshold,
            noise_sds=trends.noise_sds * narrowing[:, 3:4],
        )
        telling = [0, 1, windows + 2]
        departures = np.arcsinh((values - mean) / np.sqrt(between + variances))[:, telling]
        variety = np.sqrt(between[:, 1]) / (np.abs(mean[:, 1]) + np.sqrt(between[:, 1]))
        return steadied(drawn), columns(
            departures / 2, ceded[:, telling], 2 * variety, presence, np.tanh(place.outside)
        )


def slope_prior(latest: Floats) -> Floats:
    """Mean and standard deviation of a cell's temperature slope, from each sibling's latest summary."""
    precision, information = latest[:, summary.SLOPE_PRECISION], latest[:, summary.SLOPE_INFORMATION]
    between = (2 * LEAST_DIFFERENCE * summary.SLOPE_SD) ** 2
    kept = 1 / (1 + precision * between)
    total = (kept * precision).sum() + 1 / (summary.SLOPE_SD**2 - between)
    mean = (kept * information).sum() / total
    return np.array([mean, np.sqrt(between + 1 / total)])


def fit_shapes(log_ages: Floats, present: Floats, places: tuple[NDArray[np.intp], ...], trends: Trends) -> Shapes:
    """`trends` has a row for each of the `places` where a sibling is `present`."""
    presence = present[:, :, None]
    count = presence.sum(axis=1) + 1e-6
    own_noise = np.log(trends.noise_sds[:, :1])
    log_noise = (
        (presence * spread_out(own_noise, places, present.shape)).sum(axis=1) + 1e-6 * own_noise.mean()
    ) / count
    values, variances = (spread_out(rows, places, present.shape) for rows in _parts(trends))
    mean, noise = (presence * values).sum(axis=1) / count, (presence * variances).sum(axis=1) / count
    scatter = (presence * (values - mean[:, None]) ** 2).sum(axis=1) / np.maximum(count - 1, 1)
    # A variance taken from few cells is itself unsure, and too small a one would pull an odd cell into line.
    between = np.maximum(scatter - noise, 0) + scatter * np.sqrt(0.5 / count) + LEAST_SD**2
    between[:, 1:] += (LEAST_DIFFERENCE * mean[:, 1:]) ** 2
    between += (0.1 / np.maximum(count - 1, 0.01) ** 2) ** 2
    table = np.stack([mean, between, (between + noise) / np.maximum(count, 1)], axis=1)
    return Shapes(log_ages, count[:, 0], log_noise[:, 0], table)


def _with_pooled_noise(trends: Trends, log_noise: Floats, trust: Floats) -> Trends:
    """A cell with few readings knows its own noise badly, and so its standard errors."""
    ceded = trust * NOISE_READINGS / (NOISE_READINGS + trends.count)
    ratio = np.exp(ceded * (log_noise - np.log(trends.noise_sds[:, 0])))[:, None]
    return replace(trends, **{name: ratio * getattr(trends, name) for name in ("margin_sds", "fade_sds", "noise_sds")})


def _parts(trends: Trends) -> tuple[Floats, Floats]:
    """Nearly independent parts of a trend, and their variances.

    They are the mean level, the whole line's fade, each shorter window's departure from that line, and the first level.
    """
    margins, fades = trends.margins, trends.fades
    mean_margin = margins[:, :1] + fades[:, :1] * _half_watched(trends)
    values = columns(
        mean_margin + trends.log_threshold[:, None],
        fades[:, 0],
        margins[:, 1:] - margins[:, :1],
        fades[:, 1:] - fades[:, :1],
        trends.first_margin[:, None] - mean_margin,
    )
    sds = trends.margin_sds[:, 0] / 2, trends.fade_sds[:, 0], 0.8 * trends.margin_sds[:, 1:], trends.fade_sds[:, 1:]
    return values, columns(*sds, 0.6 * trends.noise_sds[:, 0] + LEAST_SD) ** 2


def _half_watched(trends: Trends) -> Floats:
    return trends.watching[:, WATCHED_SHARE, None] / 2
