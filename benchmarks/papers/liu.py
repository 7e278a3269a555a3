"""Liu et al. 2012 and 2014: RUL errors of AR, ND-AR and their filters, on NASA's cells and CALCE's CS2_33."""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.papers.bench import INTERVAL_COLUMNS, Bench, Trial
from benchmarks.papers.markdown import table
from benchmarks.papers.replay import Forecasts

NASA_STARTS = np.array([40, 60, 80])
NASA_ERRORS = {"B0005": (28, 18, 8), "B0006": (28, 16, 4), "B0018": (23, 12, 2)}
# The papers' CALCE "cycles" appear to be every fifth one.
CYCLES_A_STEP = 5


def tables(bench: Bench) -> Iterator[str]:
    header = ["Method", "", *(f"From {start}" for start in NASA_STARTS), *INTERVAL_COLUMNS]
    trial = Trial([bench.cells("nasa")["B0005"].until(1.42)], [NASA_STARTS], _errors)
    yield table(
        "Liu 2012, table 2. RUL error in cycles, B0005 to 1.42 Ah", header, _rows(bench, "ar", (38, 24, 6), trial)
    )
    yield table("Liu 2014, tables 3 and 4. RUL error in cycles, to 1.38 Ah", ["Cell", *header], _nasa_rows(bench))

    cells = [bench.cells("calce_half_c")["CS2_33"].until(0.88).every(CYCLES_A_STEP)]
    for number, steps, published in (
        (2, (30, 55, 80), {"ar": 28, "nd_ar": 7}),
        (6, (60,), {"empirical_pf": 21, "ar_rpf": 14, "nd_ar_rpf": 8}),
    ):
        trial = Trial(cells, [CYCLES_A_STEP * np.array(steps)], _mean_steps)
        yield table(
            f"Liu 2014, table {number}. RUL error in steps of five cycles, CS2_33 to 0.88 Ah. Width is in cycles",
            ["Method", "", f"From step {', '.join(map(str, steps))}", *INTERVAL_COLUMNS],
            [row for name, error in published.items() for row in _rows(bench, name, [error], trial)],
        )


def _rows(bench: Bench, name: str, paper: Sequence[float], trial: Trial) -> Iterator[list[str]]:
    """Burg's method barely sees a trend in capacity itself, so least squares is tried in its place too."""
    yield from bench.rows(name, paper, trial)
    if name != "empirical_pf":
        yield bench.variant(name, trial, ar_fit="least_squares")


def _nasa_rows(bench: Bench) -> Iterator[list[str]]:
    for name, published in NASA_ERRORS.items():
        trial = Trial([bench.cells("nasa")[name].until(1.38)], [NASA_STARTS], _errors)
        rows = _rows(bench, "nd_ar_rpf", published, trial)
        yield from (["" if index else name, *row] for index, row in enumerate(rows))


def _errors(run: list[Forecasts]) -> list[float]:
    return list(run[0].errors)


def _mean_steps(run: list[Forecasts]) -> list[float]:
    return [run[0].errors.mean() / CYCLES_A_STEP]
