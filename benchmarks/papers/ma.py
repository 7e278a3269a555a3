"""Ma et al. 2021: PF-U's detections, and RUL from every cycle past 80 on four NASA cells."""

from collections.abc import Iterator

import numpy as np

from app.prognostics import metrics
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from benchmarks.papers import replay
from benchmarks.papers.bench import Bench
from benchmarks.papers.markdown import spread, table
from benchmarks.papers.replay import Forecasts

EOL_CAPACITY_AH = {"B0005": 1.39, "B0006": 1.22, "B0007": 1.437, "B0018": 1.39}
FIRST_START = 80
DETECTION_CYCLES = 100


def tables(bench: Bench) -> Iterator[str]:
    yield table(
        f"Ma, table 1. Regeneration in the first {DETECTION_CYCLES} cycles, in %",
        ["Detector", "", *EOL_CAPACITY_AH, "All cycles, pooled"],
        _detection_rows(bench),
    )
    yield table(
        f"Ma, tables 2 and 3. RMSE of RUL in cycles, over every start from cycle {FIRST_START}",
        ["Method", "", *EOL_CAPACITY_AH, "Mean", "Coverage"],
        _rul_rows(bench),
    )


def _detection_rows(bench: Bench) -> Iterator[list[str]]:
    cells = [bench.cells("nasa")[name] for name in EOL_CAPACITY_AH]
    yield ["PF-U, paper", "precision", "100", "80", "100", "87.5", ""]
    yield ["", "recall", "100", "100", "100", "100", ""]
    for label, name in (("PF-U", "pf"), ("`auto`", "auto")):
        counts = []
        for seed in bench.seeds:
            setup = Setup(METHODS[name], METHODS[name].params_type(seed=seed))
            pooled = sum((replay.detection(setup, cell) for cell in cells), metrics.Detection())
            counts.append([*(replay.detection(setup, cell, DETECTION_CYCLES) for cell in cells), pooled])
        yield [label, "precision", *spread([[100 * count.precision for count in run] for run in counts], 0)]
        yield ["", "recall", *spread([[100 * count.recall for count in run] for run in counts], 0)]


def _rmses(run: list[Forecasts]) -> list[float]:
    return _with_mean(*(metrics.rmse(forecasts.truth, forecasts.median) for forecasts in run))


def _with_mean(*figures: float) -> list[float]:
    return [*figures, round(float(np.mean(figures)), 2)]


def _rul_rows(bench: Bench) -> Iterator[list[str]]:
    from benchmarks.papers.svr import Svr  # only this table needs scikit-learn

    cells = [bench.cells("nasa")[name].until(eol) for name, eol in EOL_CAPACITY_AH.items()]
    trial = (cells, [np.arange(FIRST_START, cell.life) for cell in cells])
    yield from bench.rows("pf_ar", _with_mean(5.59, 7.03, 7.16, 4.94), *trial, _rmses, pf_u=False)
    yield from bench.rows("pf_ar", _with_mean(2.46, 4.90, 2.36, 1.40), *trial, _rmses)
    yield from bench.rows("pf", _with_mean(4.40, 9.54, 8.33, 2.56), *trial, _rmses)
    yield from bench.rows("ar", _with_mean(3.17, 6.16, 3.10, 2.13), *trial, _rmses, pf_u=True)
    yield ["SVR with PF-U", "paper", *map(str, _with_mean(4.15, 10.44, 7.24, 3.49)), ""]
    runs = bench.runs(Svr(), *trial, taught=False, pf_u=True, rate_uncertainty=0)
    yield ["", "alone", *spread([_rmses(run) for run in runs]), "no interval"]
    yield from bench.rows("auto", [], *trial, _rmses)
