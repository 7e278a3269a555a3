"""Wu et al. 2019: how well each curve fits, and RUL errors on CALCE's CS2_37."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import median_filter

from app.prognostics import metrics
from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.fade.fitting import fit
from app.prognostics.parts.fade.network import Network
from app.prognostics.parts.published.models import WuNetwork
from app.prognostics.records import Floats, Records
from benchmarks.papers.bench import INTERVAL_COLUMNS, Bench, Trial
from benchmarks.papers.cells import RATED_CAPACITY_AH
from benchmarks.papers.markdown import table
from benchmarks.papers.tracks import track

MODELS = {"Double exponential": DoubleExponential(), "Two units": Network(2)}
CALCE_FITS = ((0.0197, 0.0181, 0.0149, 0.0169), (0.0150, 0.0178, 0.0135, 0.0140))
CALCE_R_SQUARED = (0.9812, 0.9860, 0.9881, 0.9854)  # of the double exponential
RANDOMIZED_FITS = ((0.0488, 0.0497), (0.0311, 0.0307))
STARTS = np.array([300, 400, 500])
# Wu starts the double exponential from the mean of the other three cells' fits (table 1), here as shares of rated.
_START = tuple(
    np.mean(
        [(-0.0017, 0.0067, 1.0669, -0.0002), (-0.0030, 0.0061, 1.1089, -0.0002), (-0.0002, 0.0081, 1.0740, -0.0002)], 0
    )
    / (RATED_CAPACITY_AH["calce"], 1, RATED_CAPACITY_AH["calce"], 1)
)
# The noises are those that we chose for the network.
EXPONENTIAL_FILTER = {
    "start": _START,
    "walk_sd": tuple(WuNetwork.walk_sd[0] * abs(state) for state in _START),
    "measurement_sd": WuNetwork.measurement_sd,
    "particles": 100,
    "pf_u": False,
}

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
    yield table(
        "Wu, table 4. RUL error in cycles, CS2_37 to 0.88 Ah, taught by the other three. Width is from cycle 500",
        ["Method", "", *(f"From {start}" for start in STARTS), *INTERVAL_COLUMNS],
        _rul_rows(bench),
    )
    yield table(
        "Wu's experiment on the other three cells, as published. RUL error in cycles, from cycle 500",
        ["Cell", "Life", "Method", "Error", *INTERVAL_COLUMNS],
        _other_cells_rows(bench),
    )


def _trial(bench: Bench, name: str, starts: Floats) -> Trial:
    cells = {other: cell.until(0.88) for other, cell in bench.cells("calce").items()}
    track([*cells.values()])
    cell = cells.pop(name)
    return Trial([cell], [starts], lambda run: run[0].errors, [*cells.values()], width_of=slice(-1, None))


def _rul_rows(bench: Bench) -> Iterator[list[str]]:
    trial = _trial(bench, "CS2_37", STARTS)
    yield ["`pf`, with Wu's start", "paper", "124", "84", "59", "", "124.55"]
    yield ["", "as published", *bench.row("pf", trial, as_published=True, **EXPONENTIAL_FILTER)]
    yield ["", "tuned", *bench.row("pf", trial)]
    yield from bench.rows("nn_pf", (51, 39, 7), trial, paper_width=41)
    yield bench.variant("nn_pf", trial, process_noise=10)
    yield from bench.rows("nn_bat_pf", (46, 29, 2), trial, paper_width=35)
    yield bench.variant("nn_bat_pf", trial, bat_rounds=0)


def _other_cells_rows(bench: Bench) -> Iterator[list[str]]:
    for name in ("CS2_35", "CS2_36", "CS2_38"):
        trial = _trial(bench, name, STARTS[-1:])
        for method in ("nn_pf", "nn_bat_pf"):
            yield [name, f"{trial.cells[0].life:g}", f"`{method}`", *bench.row(method, trial, as_published=True)]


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
