"""How often the 90 % interval of a count of ends of life holds, on real fleets whose cells age in step."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from app.prognostics.engine import Setup
from app.prognostics.life import fleet
from app.prognostics.method import Params
from app.prognostics.quantiles import MEDIAN
from app.prognostics.records import Flags
from benchmarks.accuracy.folds import auto_without
from benchmarks.accuracy.logs import ratings
from benchmarks.accuracy.regimes import in_step, young
from benchmarks.accuracy.scores import Answers, answer
from benchmarks.accuracy.tracks import tracked

# A plan's periods end when these shares of the cells are expected to have ended.
PLAN_SHARES = (0.1, 0.25, 0.5, 0.75)
BASES = {"Cold start": (in_step, False), "Young cohort": (young, True), "Near the first ends of life": (in_step, True)}


def report(folder: Path) -> None:
    print("| Known | Checks | Count by the end of a period | Count within a period |\n|---|---|---|---|")
    for basis, answers in gather(folder).items():
        held = np.hstack([hits(each) for each in answers])
        print(f"| {basis} | {held.shape[1]} |", *(f"{share:.2f} |" for share in held.mean(axis=1)))


def gather(folder: Path) -> dict[str, list[Answers]]:
    answers: dict[str, list[Answers]] = {basis: [] for basis in BASES}
    for name in ratings(folder):
        tracks, setup = tracked(folder, name), Setup(auto_without(name), Params())
        for basis, (regime, learns) in BASES.items():
            trials = [trial if learns else replace(trial, teachers=[]) for trial in regime(tracks.fleet)]
            answers[basis] += [answer(setup, tracks, trial) for trial in trials if trial.questions]
    return answers


def hits(answers: Answers) -> Flags:
    """Whether the interval held (2, periods): by each period's end, and within the period."""
    known = ~np.isnan(answers.quantiles[:, 0])
    quantiles, ages, lives = answers.quantiles[known], answers.ages[known], answers.lives[known]
    spans = np.quantile(quantiles[:, MEDIAN], PLAN_SHARES, method="lower")
    spans = spans[spans < answers.cut_off - ages.max()]
    probabilities = fleet.probabilities_within(quantiles, np.tile(spans, (len(ages), 1)))
    ended = ((lives - ages)[:, None] <= spans).sum(axis=0)
    held = []
    for quantiles_of, count in (
        (fleet.count_quantiles, ended),
        (fleet.count_quantiles_between, np.diff(ended, prepend=0)),
    ):
        lower, upper = quantiles_of(probabilities, (0.05, 0.95)).T if len(spans) else (count, count)
        held.append((lower <= count) & (count <= upper))
    return np.array(held)
