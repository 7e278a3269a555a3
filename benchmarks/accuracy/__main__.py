"""Score `auto` on whole fleets, each left out of training: python -m benchmarks.accuracy DATA_DIR"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.accuracy.fleets import CLEAN
from benchmarks.accuracy.folds import left_out_answers
from benchmarks.accuracy.logs import ratings
from benchmarks.accuracy.regimes import REGIMES
from benchmarks.accuracy.scores import Answers, figures
from benchmarks.accuracy.views import IN_SERVICE

Figures = dict[str, float]


def mean_of(rows: list[Figures]) -> Figures:
    means = np.ma.masked_invalid([list(row.values()) for row in rows]).mean(axis=0).filled(np.nan)
    return dict(zip(rows[0], means, strict=True))


def print_table(title: str, rows: dict[str, Figures]) -> None:
    print(f"\n{title:<24}", *(f"{column:>8}" for column in next(iter(rows.values()))))
    for name, row in rows.items():
        print(f"{name:<24}", *(f"{value:8.3f}" for value in row.values()), flush=True)


def print_regime(regime: str, by_view: dict[str, dict[str, list[Answers]]], each_fleet: bool) -> None:
    """Means over each fleet's forecasts, then over fleets, then over the views in service."""
    means = {}
    for view, fleets in by_view.items():
        rows = {name: figures(answers) for name, answers in fleets.items()}
        means[view] = mean_of(list(rows.values()))
        if each_fleet:
            print_table(f"{regime}, {view}", rows)
    if set(IN_SERVICE) <= set(means):
        means["in service"] = mean_of([means[view] for view in IN_SERVICE])
    print_table(regime, means)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fleets.json and a CSV file a fleet")
    for name, meaning in {
        "fleets": "all by default",
        "regimes": f"of {', '.join(REGIMES)}; all by default",
        "views": f"of {CLEAN}, which is clean, and {', '.join(IN_SERVICE)}; all by default",
        "told": "of datasheet, conditions and shuffled; none by default",
    }.items():
        parser.add_argument(f"--{name}", type=lambda text: text.split(","), default=[], help=meaning)
    parser.add_argument("--views-from", type=Path, metavar="FILE", help="a Python file whose VIEWS replace ours")
    parser.add_argument("--each-fleet", action="store_true", help="print each fleet's figures too")
    parser.add_argument("--shipped", action="store_true", help="use the shipped model, which has seen every fleet")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the calibration plot (needs matplotlib)")
    given = parser.parse_args()

    offered = {CLEAN: CLEAN} | {view: f"{given.views_from}:{view}" if given.views_from else view for view in IN_SERVICE}
    views = given.views or offered
    if unknown := {*views} - {*offered} | {*given.regimes} - {*REGIMES} | {*given.fleets} - {*ratings(given.data)}:
        parser.error(f"There is no view, regime or fleet named {', '.join(sorted(unknown))}.")
    results = {}
    for regime in given.regimes or REGIMES:
        asked = {
            view: dict(left_out_answers(given.data, regime, offered[view], given.told, given.fleets, given.shipped))
            for view in views
        }
        if by_view := {view: fleets for view, fleets in asked.items() if fleets}:
            results[regime] = by_view
            print_regime(regime, by_view, given.each_fleet)
    if given.plot:
        from benchmarks.accuracy import plot

        plot.draw(results, given.plot)


if __name__ == "__main__":
    main()
