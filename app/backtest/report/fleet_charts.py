"""Charts over all cells: their fade, and one method's calibration and error."""

import numpy as np

from app.backtest.fleet import Fleet, running_median
from app.backtest.report.plot import Axis, Plot
from app.backtest.scores import MethodScore, bounds

_WIDTH, _HEIGHT = 370, 250
_LEVELS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_MOST_CURVES = 150
_POINTS_PER_CURVE = 80


def fade_curves(fleet: Fleet) -> str:
    cells = fleet.cells[:: len(fleet.cells) // _MOST_CURVES + 1]
    curves = [running_median(cell.observations["capacity"]) * fleet.rated_capacity_ah for cell in cells]
    eol_ah = fleet.eol_capacity_ah
    fall_ah = max(max(curve.max() for curve in curves) - eol_ah, 0.01 * eol_ah)
    plot = Plot(
        "Capacity of each cell against age",
        Axis(f"Age ({fleet.age_unit})", 0, 1.03 * max(cell.observations["age"][-1] for cell in fleet.cells)),
        Axis("Capacity (Ah)", eol_ah - 0.25 * fall_ah, eol_ah + 1.08 * fall_ah),
        _WIDTH,
        _HEIGHT,
    )
    for cell, curve in zip(cells, curves, strict=True):
        kept = np.unique(np.linspace(0, len(curve) - 1, _POINTS_PER_CURVE).astype(int))
        style = ("curve" if cell.origins else "curve unfinished") + (" crowded" if len(cells) > 20 else "")
        plot.line(cell.observations["age"][kept], curve[kept], style, cell.id)
    plot.line([0, plot.x.high], [eol_ah, eol_ah], "threshold")
    return plot.svg()


def calibration(score: MethodScore) -> str:
    plot = Plot(
        f"How often the intervals of {score.name} held the truth, by level",
        Axis("Level of the interval", 0, 1, is_share=True),
        Axis("Held the truth", 0, 1.03, is_share=True),
        _WIDTH,
        _HEIGHT,
    )
    plot.line([0, 1], [0, 1], "truth")
    if score.forecast_count:
        held = [score.coverage(level) for level in _LEVELS]
        tips = [f"{level:.0%} intervals held {share:.0%}" for level, share in zip(_LEVELS, held, strict=True)]
        plot.line(_LEVELS, held, "median")
        plot.dots(_LEVELS, held, "hit", tips, 3)
    return plot.svg()


def error_through_life(score: MethodScore) -> str:
    """Signed, since a forecast that is too long costs more than one that is too short."""
    stages = np.concatenate([1 - cell.truth / cell.forecasts.life for cell in score.cells])
    errors = np.concatenate(
        [(bounds(cell.forecasts)[1, cell.scored] - cell.truth) / cell.forecasts.life for cell in score.cells]
    )
    tenths = (stages * 10 + 0.25).astype(int)
    groups = [tenths == tenth for tenth in np.unique(tenths)]
    centres = [stages[group].mean() for group in groups]
    spread = np.array([np.quantile(errors[group], (0.05, 0.25, 0.5, 0.75, 0.95)) for group in groups]).reshape(-1, 5).T
    reach = max(1.15 * np.abs(spread).max(initial=0), 0.1)
    plot = Plot(
        f"Error of {score.name} through life",
        Axis("Share of life used", 0, 1, is_share=True),
        Axis("Forecast less truth, as a share of life", max(-reach, -1), reach, is_share=True),
        _WIDTH,
        _HEIGHT,
    )
    plot.band(centres, spread[0], spread[4], "outer")
    plot.band(centres, spread[1], spread[3], "inner")
    plot.line([0, 1], [0, 0], "truth")
    plot.line(centres, spread[2], "median")
    return plot.svg()
