"""Score `auto` on real fleets, each left out of the cold-start fit: python -m benchmarks.accuracy DATA_DIR"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.prognostics.engine import Setup
from app.prognostics.life import cold
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from benchmarks.accuracy.fleets import Fleet, read_fleets
from benchmarks.accuracy.regimes import REGIMES, in_step
from benchmarks.accuracy.scores import Answers, answer, figures, plan_hits
from benchmarks.accuracy.simulated import simulated_fleets
from benchmarks.accuracy.tracks import Tracks, track


def track_for_all_regimes(fleet: Fleet) -> Tracks:
    trials = [trial for regime in REGIMES.values() for trial in regime(fleet)]
    return track(fleet, [moment for trial in trials for moment in (*trial.teachers, *trial.questions)])


def setups_leaving_out(tracked: list[Tracks], simulated: list[Tracks]) -> list[Setup]:
    """For each fleet, `auto` with a cold-start model that has not seen it."""
    lives = [tracks.whole_lives() for tracks in (*tracked, *simulated)]
    return [Setup(Auto(cold.fit(lives[:index] + lives[index + 1 :])), Params()) for index in range(len(tracked))]


def run(regime: str, setups: list[Setup], tracked: list[Tracks]) -> dict[str, list[Answers]]:
    answers = {
        tracks.fleet.name: [answer(setup, tracks, trial) for trial in REGIMES[regime](tracks.fleet) if trial.questions]
        for setup, tracks in zip(setups, tracked, strict=True)
    }
    return {name: of_fleet for name, of_fleet in answers.items() if of_fleet}


def print_figures(regime: str, answers: dict[str, list[Answers]]) -> None:
    table = {name: figures(of_fleet) for name, of_fleet in answers.items()}
    columns = list(next(iter(table.values())))
    print(f"\n{regime:<15}{'n':>6}", *(f"{column:>8}" for column in columns))
    for name, row in table.items():
        count = sum(len(part.ages) for part in answers[name])
        print(f"{name:<15}{count:>6}", *(f"{value:8.3f}" for value in row.values()))
    means = np.ma.masked_invalid([list(row.values()) for row in table.values()]).mean(axis=0).filled(np.nan)
    print(f"{'mean':<21}", *(f"{mean:8.3f}" for mean in means))


def print_plans(setups: list[Setup], tracked: list[Tracks]) -> None:
    print(f"\n{'90 % count intervals':<21}{'n':>6}{'by then':>9}{'within':>9}")
    trials = [(setup, tracks, t) for setup, tracks in zip(setups, tracked, strict=True) for t in in_step(tracks.fleet)]
    for basis, taught in (("cold start", False), ("cohort", True)):
        answers = [answer(s, tracks, trial if taught else replace(trial, teachers=[])) for s, tracks, trial in trials]
        hits = np.hstack([plan_hits(part) for part in answers])
        print(f"{basis:<21}{hits.shape[1]:>6}", *(f"{share:8.3f}" for share in hits.mean(axis=1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fleets.json and a CSV file a fleet")
    parser.add_argument("--shipped", action="store_true", help="use the shipped cold-start model, as the service does")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the calibration plot (needs matplotlib)")
    arguments = parser.parse_args()

    tracked = [track_for_all_regimes(fleet) for fleet in read_fleets(arguments.data)]
    if arguments.shipped:
        setups = [Setup(Auto(), Params())] * len(tracked)
    else:
        setups = setups_leaving_out(tracked, [track(fleet) for fleet in simulated_fleets()])
    results = {regime: answers for regime in REGIMES if (answers := run(regime, setups, tracked))}
    for regime, answers in results.items():
        print_figures(regime, answers)
    if "in_step" in results:
        print_plans(setups, tracked)
    if arguments.plot:
        from benchmarks.accuracy import plot

        plot.draw(results, arguments.plot)


if __name__ == "__main__":
    main()
