"""Scores forecasts against the ends of life that followed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, isnan, nan
from statistics import fmean

import numpy as np

from app.backtest.replay import Forecasts
from app.prognostics import metrics, quantiles
from app.prognostics.records import Flags, Floats

LEVEL = 0.9
# The half-width of the alpha-lambda cone, as a share of the true RUL.
ALPHA = 0.2
# An end of life forecast for later than this many true lives counts as that, so that one miss cannot swamp a mean.
LATEST_LIVES = 3
LATE_LIFE = 0.8
# The names of `metrics.LogScores`, in its order.
LOG_FIGURES = ("log_error", "log_bias", "log_coverage", "log_sooner", "log_width", "log_wis")

Figures = dict[str, float]


@dataclass(frozen=True)
class CellScore:
    forecasts: Forecasts
    scored: Flags  # which of the forecasts at stages of the cell's own life count
    figures: Figures  # empty if none does

    @property
    def truth(self) -> Floats:
        """The true RUL at each scored forecast."""
        return self.forecasts.life - self.forecasts.ages[self.scored]


@dataclass(frozen=True)
class MethodScore:
    name: str
    cells: list[CellScore]
    figures: Figures  # NaN where there was nothing to measure
    ranked: bool  # False if it was warming up too often to be compared with the others
    log_forecast_count: int

    @property
    def forecast_count(self) -> int:
        return sum(int(cell.scored.sum()) for cell in self.cells)

    def coverage(self, level: float) -> float:
        """The share of intervals at this level that held the truth."""
        return mean(
            metrics.coverage(cell.truth, *bounds(cell.forecasts, level)[::2, cell.scored]) for cell in self.cells
        )


def mean(values: Iterable[float]) -> float:
    known = [value for value in values if not isnan(value)]
    return fmean(known) if known else nan


def bounds(forecasts: Forecasts, level: float = LEVEL) -> Floats:
    """Lower, median and upper RUL (3, origins); NaN while warming up."""
    intervals = np.array([quantiles.interval(row, level) for row in forecasts.quantiles.tolist()]).T
    capped: Floats = np.minimum(intervals, LATEST_LIVES * forecasts.life - forecasts.ages)
    return capped


def score(results: dict[str, list[Forecasts]]) -> list[MethodScore]:
    """Best first. Early forecasts are the hardest, so methods are compared only where all of them gave one."""
    answered = {name: [~np.isnan(each.quantiles[:, 0]) for each in cells] for name, cells in results.items()}
    ranked = [name for name, flags in answered.items() if np.concatenate(flags).mean() >= 0.5]
    scores = []
    for name, cells in results.items():
        peers = ranked if name in ranked else [name]
        scored = [np.all([answered[peer][index] for peer in peers], axis=0) for index in range(len(cells))]
        scores.append(_score_method(name, cells, scored, name in ranked))
    return sorted(scores, key=_rank)


def _rank(score: MethodScore) -> tuple[float, ...]:
    return not score.ranked, *(score.figures.get(name, inf) for name in ("log_wis", "wis"))


def _score_method(name: str, forecasts: Sequence[Forecasts], answered: Sequence[Flags], ranked: bool) -> MethodScore:
    cells, logs = [], []
    for each, flags in zip(forecasts, answered, strict=True):
        staged = flags & each.among(each.cell.staged_origins)
        logs.append(_log_scores(each, flags & each.among(each.cell.drawn_origins)))
        own = (_cell_figures(each, staged) if staged.any() else {}) | _log_figures(logs[-1])
        cells.append(CellScore(each, staged, own))
    names = {name: None for cell in cells for name in cell.figures}
    figures = {figure: mean(cell.figures.get(figure, nan) for cell in cells) for figure in names}
    # Pooled over forecasts. A mean over cells would count a short life's few forecasts for more.
    pooled = np.hstack(logs)
    figures |= _log_figures(pooled)
    detection = sum(map(_detection, forecasts), metrics.Detection())
    figures |= {
        "regeneration_accuracy": detection.accuracy,
        "regeneration_precision": detection.precision,
        "regeneration_recall": detection.recall,
    }
    return MethodScore(name, cells, figures, ranked, pooled.shape[1])


def _log_scores(forecasts: Forecasts, scored: Flags) -> Floats:
    """A row for each of LOG_FIGURES."""
    ruls = np.array([quantiles.interval(row, LEVEL) for row in forecasts.quantiles.tolist()])[scored]
    lower, median, upper = forecasts.ages[scored] + ruls.T
    return np.array(metrics.log_scores(forecasts.life, lower, median, upper, LEVEL))


def _log_figures(scores: Floats) -> Figures:
    return dict(zip(LOG_FIGURES, scores.mean(axis=1).tolist(), strict=True)) if scores.size else {}


def _cell_figures(forecasts: Forecasts, scored: Flags) -> Figures:
    life, ages = forecasts.life, forecasts.ages[scored]
    truth, late = life - ages, ages >= LATE_LIFE * life
    lower, median, upper = bounds(forecasts)[:, scored]
    error, width = metrics.mae(truth, median), metrics.interval_width(lower, upper)
    halfway = metrics.at_lambda(ages, life)
    return {
        "error": error / life,
        "coverage": metrics.coverage(truth, lower, upper),
        "late_coverage": metrics.coverage(truth[late], lower[late], upper[late]),
        "width": width / life,
        "wis": float(metrics.weighted_interval_score(truth, lower, median, upper, LEVEL).mean()) / life,
        "mae": error,
        "rmse": metrics.rmse(truth, median),
        "r_squared": metrics.r_squared(truth, median),
        "mase": metrics.mase(truth, median),
        "prognostic_horizon": metrics.prognostic_horizon(ages, life, median, ALPHA),
        "alpha_lambda": float(metrics.alpha_lambda(truth, median, ALPHA).mean()),
        "relative_accuracy": float(metrics.relative_accuracy(truth, median)[halfway]),
        "cumulative_relative_accuracy": metrics.cumulative_relative_accuracy(truth, median),
        "convergence": metrics.convergence(ages, metrics.rul_error(truth, median)),
    }


def _detection(forecasts: Forecasts) -> metrics.Detection:
    observations = forecasts.cell.observations
    detected = np.isin(observations["age"], [event.age for event in forecasts.regenerations])
    return metrics.detection(observations["capacity"], detected)
