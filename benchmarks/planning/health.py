"""How often the interval of future health holds on real fleets, each left out of the cold-start model."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize

from app.prognostics import engine
from app.prognostics.method import Params
from app.prognostics.outlook.curves import Curve
from app.prognostics.outlook.health import SHIPPED, Outlook, Shape, health_interval
from app.prognostics.records import Floats
from benchmarks.accuracy.fleets import CLEAN, read_view
from benchmarks.accuracy.folds import auto_without
from benchmarks.accuracy.logs import ratings
from benchmarks.accuracy.regimes import Trial, cold, siblings, young
from benchmarks.accuracy.scores import answer
from benchmarks.accuracy.tracks import Tracks, track

VIEWS = {CLEAN: "As measured", "seasons": "Seasons and 1% noise"}
# The ages that are asked about, as multiples of the age at the forecast.
AHEAD = np.array([1.25, 1.5, 2.0, 3.0])
THIRDS, LATER, BELOW = "A third of life to two thirds", "At 1.25 to 3 times its age", "5 points below the threshold"
DEPTH = 0.05
# A fleet is asked about that depth only if its tests ran on to it, or else it would be the fast cells that answer.
LEAST_SHARE_AT_DEPTH = 0.8


@dataclass(frozen=True)
class Cases:
    """One fleet's forecasts, and true health after each span. That is NaN where a test stopped before the span."""

    outlook: Outlook
    spans: Floats
    truths: Floats
    floor: float  # truth and forecast alike count as this when they are below it

    def misses(self, level: float, shape: Shape = SHIPPED) -> Floats:
        """Lower bound, median and upper bound, less the truth."""
        misses = np.maximum(health_interval(self.outlook, self.spans, level, shape), self.floor) - self.truths
        return misses[:, ~np.isnan(self.truths)]


def report(folder: Path) -> None:
    print("| Asked | Known | Readings | Fleets | 90 % holds | Too high | 50 % holds | Error | Width |")
    print("|---|---|---|---|---|---|---|---|---|")
    for row, fleets in gather(folder).items():
        figures = np.mean([_figures(cases) for cases in fleets.values()], axis=0)
        print("|", *(f"{part} |" for part in (*row, len(fleets))), *(f"{figure:.3f} |" for figure in figures))


def fit(folder: Path) -> None:
    """By the interval score, on the questions whose ages do not depend on the cell's life."""
    fleets = [cases for row, of_row in gather(folder).items() if row[0] == LATER for cases in of_row.values()]

    def loss(logarithms: Floats) -> float:
        return float(np.mean([np.log(_interval_score(cases, Shape(*np.exp(logarithms)))) for cases in fleets]))

    best = minimize(loss, np.log(astuple(SHIPPED)), method="Nelder-Mead", options={"xatol": 0.03, "fatol": 1e-3})
    print(Shape(*np.exp(best.x).round(4).tolist()))


def gather(folder: Path) -> dict[tuple[str, str, str], dict[str, Cases]]:
    rows: dict[tuple[str, str, str], dict[str, Cases]] = {}
    for name in ratings(folder):
        for view, readings in VIEWS.items():
            for asked, known, cases in _cases(folder, name, view):
                rows.setdefault((asked, known, readings), {})[name] = cases
    return dict(sorted(rows.items()))


def _cases(folder: Path, name: str, view: str) -> Iterator[tuple[str, str, Cases]]:
    fleet, setup = read_view(folder, name, view), engine.Setup(auto_without(name), Params())
    clean = {cell.name: cell.observations for cell in (fleet if view == CLEAN else read_view(folder, name)).cells}
    smooth = [
        Curve(clean[c.name]["age"], median_filter(clean[c.name]["capacity"], 5, mode="nearest")) for c in fleet.cells
    ]
    thirds = {i: (i, n) for i, life in fleet.scored.items() if (n := fleet.cells[i].readings_until(life / 3)) >= 3}
    regimes = {
        "Cold start": list(cold(fleet)),
        "Young cohort": list(young(fleet)),
        "Ended siblings": list(siblings(fleet)),
    }
    at_thirds = {
        known: [Trial(t.teachers, [thirds[i] for i in dict(t.questions) if i in thirds]) for t in regimes[known]]
        for known in ("Cold start", "Ended siblings")
    }
    trials = [trial for group in (regimes, at_thirds) for each in group.values() for trial in each]
    tracks = track(fleet, [moment for trial in trials for moment in (*trial.teachers, *trial.questions)])

    for known, each in at_thirds.items():
        if (asked := _forecast(setup, tracks, each)) is not None:
            outlook, cells = asked
            ages = np.array([[2 * fleet.scored[cell] / 3] for cell in cells])
            truths = np.array([smooth[cell].at(age) for cell, age in zip(cells, ages, strict=True)])
            yield THIRDS, known, Cases(outlook, ages - outlook.age[:, None], truths, 0)
    for known, each in regimes.items():
        if (asked := _forecast(setup, tracks, each)) is not None:
            outlook, cells = asked
            ages = outlook.age[:, None] * AHEAD
            truths = np.array([_truth(smooth[c], a, fleet.threshold) for c, a in zip(cells, ages, strict=True)])
            yield LATER, known, Cases(outlook, ages - outlook.age[:, None], truths, fleet.threshold)
            deep = np.array([[_age_below(smooth[cell], fleet.threshold - DEPTH)] for cell in cells])
            if view == CLEAN and np.isfinite(deep).mean() >= LEAST_SHARE_AT_DEPTH:
                truths = np.where(np.isnan(deep), np.nan, fleet.threshold - DEPTH)
                yield BELOW, known, Cases(outlook, np.nan_to_num(deep - outlook.age[:, None]), truths, 0)


def _age_below(smooth: Curve, health: float) -> float:
    """When the cell last fell to this health, or NaN."""
    above = np.flatnonzero(smooth.health > health)
    if not above.size or smooth.health[-1] > health:
        return np.nan
    return float(np.interp(-health, -smooth.health[above[-1] :][:2], smooth.ages[above[-1] :][:2]))


def _truth(smooth: Curve, ages: Floats, threshold: float) -> Floats:
    """Most tests stop near the threshold. A cell whose test did is known only to be below it from then on."""
    ended = smooth.health[-1] <= threshold
    return np.where((ages <= smooth.ages[-1]) | ended, np.maximum(smooth.at(ages), threshold), np.nan)


def _forecast(setup: engine.Setup, tracks: Tracks, trials: list[Trial]) -> tuple[Outlook, list[int]] | None:
    rows, cells = [], []
    for trial in (trial for trial in trials if trial.questions):
        for moment, quantiles in zip(trial.questions, answer(setup, tracks, trial).quantiles, strict=True):
            if not np.isnan(quantiles[0]):
                (estimate,) = engine.estimates_of(setup, tracks.states[moment])
                standing = (estimate[name] for name in ("age", "health", "health_sd", "fade_rate"))
                rows.append((*standing, tracks.fleet.threshold, quantiles))
                cells.append(moment[0])
    return (Outlook.of(rows), cells) if rows else None


def _figures(cases: Cases) -> list[float]:
    (lower, median, upper), (quartile, _, third_quartile) = cases.misses(0.9), cases.misses(0.5)
    holds, holds_half = (lower <= 0) & (upper >= 0), (quartile <= 0) & (third_quartile >= 0)
    return [float(np.mean(each)) for each in (holds, lower > 0, holds_half, np.abs(median), upper - lower)]


def _interval_score(cases: Cases, shape: Shape) -> float:
    """The pinball loss of the median and of the bounds at 50 % and 90 %, each scaled to count alike."""
    total = 0.0
    for level in (0.5, 0.9):
        tail = (1 - level) / 2
        probabilities, misses = np.array([[tail], [0.5], [1 - tail]]), cases.misses(level, shape)
        pinball = np.maximum((1 - probabilities) * misses, -probabilities * misses).mean(axis=1)
        total += (pinball / np.sqrt(probabilities * (1 - probabilities)).ravel()).sum()
    return total
