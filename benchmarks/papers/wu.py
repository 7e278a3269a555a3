"""Wu et al. 2019: how well each curve fits, and RUL errors on CALCE's CS2_37."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import median_filter

from app.prognostics import metrics
from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.fade.fitting import fit
from app.prognostics.parts.fade.network import Network
from app.prognostics.records import Records
from benchmarks.papers.bench import Bench
from benchmarks.papers.cells import RATED_CAPACITY_AH
from benchmarks.papers.markdown import table

MODELS = {"Double exponential": DoubleExponential(), "Two units": Network(2)}
CALCE_FITS = ((0.0197, 0.0181, 0.0149, 0.0169), (0.0150, 0.0178, 0.0135, 0.0140))
CALCE_R_SQUARED = (0.9812, 0.9860, 0.9881, 0.9854)  # of the double exponential
RANDOMIZED_FITS = ((0.0488, 0.0497), (0.0311, 0.0307))
STARTS = np.array([300, 400, 500])
ERRORS = {"pf": (124, 84, 59), "nn_pf": (51, 39, 7), "nn_bat_pf": (46, 29, 2), "auto": ()}

# A dip lies this share of rated capacity under the median of the readings around it.
DIP, DIP_WINDOW = 0.03, 11


def tables(bench: Bench) -> Iterator[str]:
    calce = bench.cells("calce")
    whole = [_without_dips(cell.observations) for cell in calce.values()]
    spreads = np.array(CALCE_FITS[0]) / np.sqrt(1 - np.array(CALCE_R_SQUARED)) / RATED_CAPACITY_AH["calce"]
    cut = [_cut_at_spread(history, spread) for history, spread in zip(whole, spreads, strict=True)]
    yield table(
        "Wu, table 2. RMSE of the fitted curve in Ah, without dips",
        ["Model", "", *calce],
        _fit_rows("calce", CALCE_FITS, {"whole series": whole, "as far as Wu's": cut}),
    )
    randomized = [bench.cells("nasa_randomized")[name] for name in ("RW9", "RW10")]
    yield table(
        "Wu, table 3. RMSE of the fitted curve in Ah",
        ["Model", "", *(cell.name for cell in randomized)],
        _fit_rows("nasa_randomized", RANDOMIZED_FITS, {"by check number": [cell.observations for cell in randomized]}),
    )
    trial = ([calce["CS2_37"].until(0.88)], [STARTS], lambda run: run[0].errors)
    yield table(
        "Wu, table 4. RUL error in cycles, CS2_37 to 0.88 Ah",
        ["Method", "", *(f"From {start}" for start in STARTS), "Coverage"],
        [row for name, published in ERRORS.items() for row in bench.rows(name, published, *trial)],
    )


def _without_dips(history: Records) -> Records:
    capacities = history["capacity"].copy()
    return history[capacities > median_filter(capacities, DIP_WINDOW, mode="nearest") - DIP]


def _cut_at_spread(history: Records, spread: float) -> Records:
    """Wu does not say where the series end, but RMSE and R² together give the deviation of their capacities."""
    return history[: next(count for count in range(2, len(history)) if history["capacity"][:count].std() >= spread)]


def _fit_rows(
    fleet: str, published: Sequence[Sequence[float]], series: dict[str, list[Records]]
) -> Iterator[list[str]]:
    for (name, model), figures in zip(MODELS.items(), published, strict=True):
        yield [name, "paper", *(f"{figure:.4f}" for figure in figures)]
        for label, histories in series.items():
            points = [(history["age"], history["capacity"]) for history in histories]
            misses = [metrics.rmse(seen, model.curve(fit(model, ages, seen), ages)) for ages, seen in points]
            yield ["", label, *(f"{miss * RATED_CAPACITY_AH[fleet]:.4f}" for miss in misses)]
