"""What each of the papers' methods costs, on top of the tracker that every method has."""

from collections.abc import Iterator

import numpy as np

from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from app.prognostics.records import Records
from benchmarks.papers.bench import Bench
from benchmarks.papers.markdown import table
from benchmarks.progpy_comparison import cpu_ms

READINGS = 300
BATCH = 64


def tables(bench: Bench) -> Iterator[str]:
    history = bench.cells("calce")["CS2_37"].observations[: READINGS + 1]
    yield table(
        f"CPU time in ms at 500 particles, after {READINGS} cycles of CS2_37",
        ["Method", "State, KB", "Step", "Forecast", "Forecast, a cell in a batch", "Forecast that never crosses"],
        [_row(name, history) for name in METHODS if name != "auto"],
    )


def _row(name: str, history: Records) -> list[str]:
    method = METHODS[name]
    setup, threshold = Setup(method, method.params_type()), np.array([0.8])
    state = engine.advance(setup, setup.start(1), [history[:-1]], threshold).states
    figures = (
        state["method"].nbytes / 1000,
        cpu_ms(lambda: method.step(state["method"], history[-1:], setup.params, None)),
        cpu_ms(lambda: engine.forecast(setup, state, threshold)),
        cpu_ms(lambda: engine.forecast(setup, state.repeat(BATCH), threshold.repeat(BATCH)), 1) / BATCH,
        cpu_ms(lambda: engine.forecast(setup, state, threshold - 100)),
    )
    return [f"`{name}`", *(f"{figure:.2g}" for figure in figures)]
