"""Laayouj and Jamouli 2015: a forecast from ten readings. The readings that followed are not printed."""

from collections.abc import Iterator

import numpy as np

from app.prognostics import timeline
from app.prognostics.engine import Setup
from benchmarks.papers import replay
from benchmarks.papers.bench import Bench
from benchmarks.papers.cells import PaperCell
from benchmarks.papers.markdown import spread, table

CAPACITIES_AH = (1.0, 0.981, 0.859, 0.811, 0.788, 0.714, 0.680, 0.612, 0.56, 0.568)  # table 1, at T = 1 to 10
THRESHOLD = 0.35


def tables(bench: Bench) -> Iterator[str]:
    readings = [timeline.Reading(float(age), capacity) for age, capacity in enumerate(CAPACITIES_AH, 1)]
    history = timeline.place(readings).observations(1.0)
    slope, intercept = np.polyfit(history["age"], np.log(history["capacity"]), 1)
    cell = PaperCell("laayouj", "", history, THRESHOLD, (np.log(THRESHOLD) - intercept) / slope)

    rows = [["Log-linear fit", f"{cell.life:.1f}", "", ""]]
    for name in ("exp_pf", "arima", "auto"):
        method = bench.method(name, cell.fleet)
        setups = [Setup(method, method.params_type(seed=seed)) for seed in bench.seeds]
        runs = [replay.forecast(setup, [cell], [history["age"][-1:]])[0] for setup in setups]
        rows.append([f"`{name}`", *spread([run.ages + np.hstack([run.median, run.lower, run.upper]) for run in runs])])
    yield table(
        f"Laayouj, table 1. The T at which capacity reaches {THRESHOLD}", ["Method", "Median", "5 %", "95 %"], rows
    )
