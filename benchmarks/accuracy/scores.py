"""Forecasts a trial and scores it. Lives are compared as logarithms."""

from collections.abc import Collection
from dataclasses import dataclass
from math import inf, nan
from pathlib import Path
from random import Random

import numpy as np

from app.prognostics import engine, metrics
from app.prognostics.background import Background
from app.prognostics.quantiles import MEDIAN, PROBABILITIES
from app.prognostics.records import Floats
from benchmarks.accuracy.logs import read_conditions
from benchmarks.accuracy.regimes import Moment, Trial
from benchmarks.accuracy.tracks import Tracks

NEAR = 0.25  # parts are ordered when the median RUL is under this share of the age


@dataclass(frozen=True)
class Told:
    """What the user tells the service about a fleet."""

    rated_life: float = nan
    conditions: dict[str, dict[str, float | str]] | None = None

    @classmethod
    def of(cls, folder: Path, tracks: Tracks, told: Collection[str]) -> "Told":
        """A `datasheet` is wrong by a seeded factor of up to two. `shuffled` conditions are those of other cells."""
        name = tracks.fleet.name
        rated_life = round(tracks.fleet.clean_life * 2 ** Random(name).uniform(-1, 1)) if "datasheet" in told else nan
        conditions = read_conditions(folder, name) if {"conditions", "shuffled"} & set(told) else {}
        if "shuffled" in told:
            conditions = dict(zip(conditions, Random(0).sample([*conditions.values()], len(conditions)), strict=True))
        return cls(rated_life, conditions)

    def background(self, tracks: Tracks, moment: Moment) -> Background:
        conditions = (self.conditions or {}).get(tracks.fleet.cells[moment[0]].name, {})
        return Background(
            rated_cycle_life=self.rated_life, hours_per_age=tracks.hours_per_age(moment), conditions=conditions
        )


@dataclass(frozen=True)
class Answers:
    quantiles: Floats  # of RUL
    ages: Floats
    lives: Floats
    learned: bool
    cut_off: float = inf

    def scores(self, level: float = 0.9) -> metrics.LogScores:
        index = PROBABILITIES.index(round((1 - level) / 2, 4))
        # No forecast at all counts as one beyond the horizon.
        ends = self.ages + np.where(np.isnan(self.quantiles), inf, self.quantiles).T[[index, MEDIAN, -1 - index]]
        return metrics.log_scores(self.lives, *ends, level, self.cut_off)


def answer(setup: engine.Setup, tracks: Tracks, trial: Trial, told: Told = Told()) -> Answers:
    threshold = tracks.fleet.threshold
    taught = (
        engine.as_sibling(
            tracks.states[moment], tracks.checkpoints[moment[0]], threshold, told.background(tracks, moment)
        )
        for moment in trial.teachers
    )
    setup = engine.learn(setup, [sibling for sibling in taught if sibling])
    states = np.frombuffer(b"".join(tracks.states[moment].tobytes() for moment in trial.questions), setup.blank.dtype)
    backgrounds = [told.background(tracks, moment) for moment in trial.questions]
    quantiles = engine.forecast(setup, states, np.full(len(states), threshold), backgrounds)
    lives = np.array([tracks.fleet.cells[index].life for index, _ in trial.questions])
    return Answers(quantiles, states["estimate"]["age"], lives, setup.learned is not None, tracks.fleet.cut_off)


def figures(answers: list[Answers]) -> dict[str, float]:
    """Means over one fleet's forecasts."""
    scores = metrics.LogScores(*map(np.concatenate, zip(*(part.scores() for part in answers), strict=True)))
    near = np.concatenate([part.quantiles[:, MEDIAN] < NEAR * part.ages for part in answers])
    return {
        "error": scores.error.mean(),
        "bias": scores.bias.mean(),
        "coverage": scores.covered.mean(),
        "sooner": scores.sooner.mean(),
        "near": scores.covered[near].mean() if near.any() else nan,
        "width": scores.width.mean(),
        "wis": scores.wis.mean(),
    }


def coverage(answers: list[Answers], level: float) -> float:
    return float(np.concatenate([part.scores(level).covered for part in answers]).mean())
