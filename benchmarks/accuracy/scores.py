"""Forecasts a trial and scores it. Errors and widths are shares of true life."""

from dataclasses import dataclass

import numpy as np

from app.prognostics import engine, metrics
from app.prognostics.life import fleet
from app.prognostics.quantiles import MEDIAN, PROBABILITIES
from app.prognostics.records import Floats
from benchmarks.accuracy.regimes import Trial
from benchmarks.accuracy.tracks import Tracks

LATEST_BOUND = 3  # true lives
LATE_STAGE = 0.8
PLAN_SHARES = (0.1, 0.25, 0.5, 0.75)  # a plan's periods end when these shares of the cells are expected to have ended


@dataclass(frozen=True)
class Answers:
    quantiles: Floats
    ages: Floats
    lives: Floats
    learned: bool

    @property
    def bounds(self) -> Floats:
        """The age at end of life at each probability, in true lives."""
        return np.minimum((self.ages[:, None] + self.quantiles) / self.lives[:, None], LATEST_BOUND)


def answer(setup: engine.Setup, tracks: Tracks, trial: Trial) -> Answers:
    if trial.teachers:
        setup = engine.learn(setup, tracks.siblings(trial.teachers))
    states = np.concatenate([tracks.states[moment] for moment in trial.questions])
    quantiles = engine.forecast(setup, states, np.full(len(states), tracks.fleet.threshold))
    lives = np.array([tracks.fleet.cells[index].life for index, _ in trial.questions])
    return Answers(quantiles, states["estimate"]["age"], lives, setup.learned is not None)


def figures(answers: list[Answers]) -> dict[str, float]:
    """`wis` is the weighted interval score (Bracher et al. 2021) of the median and the 90 % interval."""
    bounds = np.concatenate([part.bounds for part in answers])
    late = np.concatenate([part.ages >= LATE_STAGE * part.lives for part in answers])
    lower, upper = _interval(bounds, 0.9)
    return {
        "error": np.abs(bounds[:, MEDIAN] - 1).mean(),
        "coverage": coverage(bounds, 0.9),
        "width": (upper - lower).mean(),
        "wis": metrics.weighted_interval_score(1, lower, bounds[:, MEDIAN], upper, 0.9).mean(),
        "late": coverage(bounds[late], 0.9) if late.any() else np.nan,
        **{f"at {level}": coverage(bounds, level) for level in (0.5, 0.8, 0.95)},
        "sooner": (lower > 1).mean(),
    }


def coverage(bounds: Floats, level: float) -> float:
    lower, upper = _interval(bounds, level)
    return float(np.mean((lower <= 1) & (upper >= 1)))


def plan_hits(answers: Answers) -> Floats:
    """Whether the 90 % interval of the count held, (2, periods): by each period's end, and within the period."""
    spans = np.quantile(answers.quantiles[:, MEDIAN], PLAN_SHARES, method="lower")
    probabilities = fleet.probabilities_within(answers.quantiles, np.tile(spans, (len(answers.ages), 1)))
    ended = ((answers.lives - answers.ages)[:, None] <= spans).sum(axis=0)
    counts = {fleet.count_quantiles: ended, fleet.count_quantiles_between: np.diff(ended, prepend=0)}
    hits = []
    for quantiles_of, count in counts.items():
        lower, upper = quantiles_of(probabilities, (0.05, 0.95), answers.learned).T
        hits.append((lower <= count) & (count <= upper))
    return np.array(hits, float)


def _interval(bounds: Floats, level: float) -> tuple[Floats, Floats]:
    index = PROBABILITIES.index(round((1 - level) / 2, 4))
    return bounds[:, index], bounds[:, -1 - index]
