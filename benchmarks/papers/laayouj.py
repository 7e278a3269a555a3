"""Laayouj and Jamouli 2015: a forecast from ten readings. The readings that followed are not printed."""

from collections.abc import Iterator

import numpy as np

from app.prognostics import timeline
from benchmarks.papers.bench import INTERVAL_COLUMNS, Bench, Trial
from benchmarks.papers.cells import PaperCell
from benchmarks.papers.markdown import table

CAPACITIES_AH = (1.0, 0.981, 0.859, 0.811, 0.788, 0.714, 0.680, 0.612, 0.56, 0.568)  # table 1, at T = 1 to 10
THRESHOLD = 0.35


def tables(bench: Bench) -> Iterator[str]:
    readings = [timeline.Reading(float(age), capacity) for age, capacity in enumerate(CAPACITIES_AH, 1)]
    history = timeline.place(readings).observations(1.0)
    slope, intercept = np.polyfit(history["age"], np.log(history["capacity"]), 1)
    cell = PaperCell("laayouj", "", history, THRESHOLD, (np.log(THRESHOLD) - intercept) / slope)

    trial = Trial([cell], [history["age"][-1:]], lambda run: run[0].ages + run[0].median)
    rows = [["Log-linear fit", "", f"{cell.life:.1f}", "", ""]]
    for name in ("exp_pf", "arima"):
        rows += [bench.variant(name, trial), ["", "tuned", *bench.row(name, trial)]]
    yield table(
        f"Laayouj, table 1. The T at which capacity reaches {THRESHOLD}", ["Method", "", "T", *INTERVAL_COLUMNS], rows
    )
