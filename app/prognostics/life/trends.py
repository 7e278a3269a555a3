"""A cell's trend at 25 °C, measured against its own threshold, and the features that the networks read from it."""

from dataclasses import dataclass, replace

import numpy as np

from app.prognostics.life import summary
from app.prognostics.life.service import Service
from app.prognostics.life.sums import DAYS_A_YEAR, LEAST_CAPACITY
from app.prognostics.records import Floats

SLOPE_PRIOR = np.array([0.0, summary.SLOPE_SD])
# Changes in log capacity are read in proportion up to this size, and as logarithms beyond it.
SMALL_CHANGE = 0.01
LEAST_SD = 0.0005  # near the least change that a cycler resolves
STANDS_OUT_SDS = 2.5  # a departure this large is halved
WATCHED_SHARE, LOG_COUNT = 1, 3  # among the columns of `watching`


@dataclass(frozen=True)
class Trends:
    """One row a cell, in log capacity. The lines have a column for each window, from the longest to the shortest."""

    age: Floats  # at the latest usable reading, with any that the counter missed
    margins: Floats  # above the threshold
    fades: Floats  # loss per unit of age, times age
    margin_sds: Floats
    fade_sds: Floats
    first_margin: Floats
    log_threshold: Floats
    noise_sds: Floats  # (cells, 2): from one reading to the next, and about the whole trend
    count: Floats  # of usable readings
    watching: Floats  # features of how the cell has been watched


def trends_of(summaries: Floats, thresholds: Floats, service: Service, slope_prior: Floats = SLOPE_PRIOR) -> Trends:
    """`slope_prior` is the mean and standard deviation of the temperature slope before the cell's own readings."""
    column = np.ascontiguousarray(summaries.T)
    precision = (column[summary.SLOPE_PRECISION] + slope_prior[1] ** -2)[:, None]
    slope = (column[summary.SLOPE_INFORMATION, :, None] + slope_prior[0] / slope_prior[1] ** 2) / precision
    age = column[summary.SEEN_AGE] + service.uncounted_age
    stretch = (age / column[summary.SEEN_AGE])[:, None]
    log_threshold = np.log(np.maximum(thresholds - column[summary.SHIFT], LEAST_CAPACITY))

    warmth, warming = summaries[:, summary.WARMTH_LEVELS], summaries[:, summary.WARMTH_FADES]
    margins = summaries[:, summary.LEVELS] - slope * warmth - log_threshold[:, None]
    fades = stretch * (summaries[:, summary.FADES] - slope * warming)
    margin_sds = np.sqrt(summaries[:, summary.LEVEL_SDS] ** 2 + LEAST_SD**2)
    fade_sds = stretch * np.sqrt(summaries[:, summary.FADE_SDS] ** 2 + warming**2 / precision + LEAST_SD**2)
    shrinkage = 1 / (1 + (1 - stretch**-2) * (fade_sds / summary.FADE_SD) ** 2)  # what `summary` could not know of

    watched = np.maximum(column[summary.SEEN_AGE] - column[summary.FIRST_AGE], summary.LEAST_AGE)
    # With dates alone, the fade of the first year or so may be a season.
    season_unknown = column[summary.DATED_ONLY] * np.exp(-column[summary.WATCHED_DAYS] / DAYS_A_YEAR)
    watching = columns(
        np.minimum(np.maximum(np.log(age / service.usual_life), -7.0), 3.0) / 2,
        np.minimum(watched / age, 1.0),
        np.sqrt(np.minimum(column[summary.GAP] / watched, 1.0)),
        np.log(np.minimum(column[summary.COUNT], 500) + 1) / 2 - 2,
        column[summary.REPEATS],
        column[summary.AT_RATING],
        season_unknown,
        4 * season_unknown * (1 - season_unknown),
        np.arcsinh(column[summary.YEARLY_SWING] / SMALL_CHANGE) / 2,
    )
    noise_sds = summaries[:, summary.NOISE_SD : summary.RESIDUAL_SD + 1]
    fades, fade_sds = shrinkage * fades, np.sqrt(shrinkage) * fade_sds
    lines = margins[:, :-1], fades[:, :-1], margin_sds[:, :-1], fade_sds[:, :-1]
    return Trends(age, *lines, margins[:, -1], log_threshold, noise_sds, column[summary.COUNT], watching)


def steadied(trends: Trends) -> Trends:
    """Each window keeps only as much of its departure from the one before as stands out from its noise."""

    def shrunk(values: Floats, sds: Floats, usual: Floats | float) -> Floats:
        steps = values[:, 1:] - values[:, :-1]
        signal = steps**2 + usual**2
        return columns(values[:, 0], steps * signal / (signal + (STANDS_OUT_SDS * sds[:, 1:]) ** 2)).cumsum(axis=1)

    fades = shrunk(trends.fades, trends.fade_sds, np.abs(trends.fades[:, :1]) / 2 + SMALL_CHANGE / 2)
    return replace(trends, fades=fades, margins=shrunk(trends.margins, trends.margin_sds, SMALL_CHANGE / 3))


def features_of(trends: Trends) -> Floats:
    """(cells, features), each of about unit size."""
    left = np.hypot(np.maximum(trends.margins, 0.0), trends.margin_sds + 2 * LEAST_SD)
    level, first_level = trends.margins[:, 2] + trends.log_threshold, trends.first_margin + trends.log_threshold
    lost = first_level - level
    # Scatter about the trend beyond the noise is capacity that comes and goes, which makes short windows misleading.
    wander = np.sqrt(np.maximum(trends.noise_sds[:, 1] ** 2 - 1.2 * trends.noise_sds[:, 0] ** 2, 0.0))
    usual_fade = np.hypot(trends.fades[:, :1], trends.fade_sds[:, :1] + 4 * LEAST_SD)
    return columns(
        compress(trends.margins) - 1.5,
        compress(trends.fades) - 1,
        np.arcsinh(5 * trends.fades / left) / 2 - 0.5,  # how soon each line meets the threshold
        np.arcsinh((trends.fades[:, 1:] - trends.fades[:, :1]) / np.hypot(usual_fade, trends.fade_sds[:, 1:])),
        np.arcsinh(columns(lost, -level, 30 * wander) / usual_fade) / 2,
        np.arcsinh(5 * columns(lost, -level) / left[:, 2:3]) / 2,
        compress(lost),
        np.tanh(5 * columns(level, first_level)),
        np.log(columns(trends.margin_sds[:, ::2], trends.noise_sds + LEAST_SD) / SMALL_CHANGE) / 2 + 0.5,
        np.log(trends.fade_sds[:, ::2] / SMALL_CHANGE) / 2,
        trends.watching,
    )


def compress(changes: Floats) -> Floats:
    return np.arcsinh(changes / SMALL_CHANGE) / 2


def columns(*features: Floats) -> Floats:
    """Features side by side, each cell's row contiguous so that its sums do not depend on the batch."""
    return np.ascontiguousarray(np.concatenate([f if f.ndim == 2 else f[:, None] for f in features], axis=1))
