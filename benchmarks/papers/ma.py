"""Ma et al. 2021: PF-U's detections, and RUL from every cycle past 80 on four NASA cells."""

from collections.abc import Iterator

import numpy as np

from app.prognostics import metrics
from app.prognostics.methods.registry import METHODS
from benchmarks.papers import replay
from benchmarks.papers.bench import INTERVAL_COLUMNS, Bench, Trial, setup_of
from benchmarks.papers.cells import PaperCell
from benchmarks.papers.markdown import spread, table
from benchmarks.papers.replay import Forecasts

EOL_CAPACITY_AH = {"B0005": 1.39, "B0006": 1.22, "B0007": 1.437, "B0018": 1.39}
FIRST_START = 80
DETECTION_CYCLES = 100


def tables(bench: Bench) -> Iterator[str]:
    yield table(
        f"Ma, table 1. Regeneration in the first {DETECTION_CYCLES} cycles, in %",
        ["PF-U", "", *EOL_CAPACITY_AH, "All cycles, pooled"],
        _detection_rows(bench),
    )
    yield table(
        f"Ma, tables 2 and 3. RMSE of RUL in cycles, over every start from cycle {FIRST_START}",
        ["Method", "", *EOL_CAPACITY_AH, "Mean", *INTERVAL_COLUMNS],
        _rul_rows(bench),
    )


def _cells(bench: Bench) -> list[PaperCell]:
    return [bench.cells("nasa")[name].until(eol) for name, eol in EOL_CAPACITY_AH.items()]


def _detection_rows(bench: Bench) -> Iterator[list[str]]:
    cells = _cells(bench)
    yield ["paper", "precision", "100", "80", "100", "87.5", ""]
    yield ["", "recall", "100", "100", "100", "100", ""]
    for label, as_published in (("as published", True), ("tuned", False)):
        counts = []
        for seed in bench.seeds:
            setup = setup_of(METHODS["pf"], seed=seed, as_published=as_published)
            found = zip(cells, replay.regenerations(setup, cells), strict=True)
            pairs = [(cell.observations["capacity"], detected) for cell, detected in found]
            early = [metrics.detection(*(values[:DETECTION_CYCLES] for values in pair)) for pair in pairs]
            counts.append([*early, sum((metrics.detection(*pair) for pair in pairs), metrics.Detection())])
        yield [label, "precision", *spread([[100 * count.precision for count in run] for run in counts], 0)]
        yield ["", "recall", *spread([[100 * count.recall for count in run] for run in counts], 0)]


def _rmses(run: list[Forecasts]) -> list[float]:
    return _with_mean(*(metrics.rmse(forecasts.truth, forecasts.median) for forecasts in run))


def _with_mean(*figures: float) -> list[float]:
    return [*figures, round(float(np.mean(figures)), 2)]


def _rul_rows(bench: Bench) -> Iterator[list[str]]:
    from benchmarks.papers.svr import Svr  # only this table needs scikit-learn

    cells = _cells(bench)
    trial = Trial(cells, [np.arange(FIRST_START, cell.life) for cell in cells], _rmses)
    yield from bench.rows("pf", _with_mean(4.40, 9.54, 8.33, 2.56), trial)
    yield bench.variant("pf", trial, pf_u=False)
    yield from bench.rows("pf_ar", _with_mean(2.46, 4.90, 2.36, 1.40), trial)
    yield from bench.rows("pf_ar", _with_mean(5.59, 7.03, 7.16, 4.94), trial, pf_u=False)
    mas_ar = {"ar_fit": "least_squares", "order": 0, "pf_u": True}
    yield from bench.rows("ar", _with_mean(3.17, 6.16, 3.10, 2.13), trial, **mas_ar)
    yield ["SVR with PF-U", "paper", *map(str, _with_mean(4.15, 10.44, 7.24, 3.49)), "", ""]
    runs = bench.runs(Svr(), trial, pf_u=True, rate_uncertainty=0)
    yield ["", "linear SVR", *spread([_rmses(run) for run in runs]), "", ""]
