"""The figures of a backtest in words and as JSON, the same for the terminal and the report."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np

from app.backtest.fleet import Fleet, running_median
from app.backtest.replay import folds
from app.backtest.scores import ALPHA, LEVEL, Figures, MethodScore

# Below this, a 90 % interval misses at least twice as often as it should.
LOWEST_SOUND_COVERAGE = 0.8
# A cell's forecasts miss or hold together, so coverage is only as sure as the number of cells makes it.
FEW_CELLS = 10


@dataclass(frozen=True)
class Column:
    figure: str
    title: str
    format: str
    meaning: str

    def text(self, figures: Figures) -> str:
        value = figures.get(self.figure, nan)
        return format(value, self.format) if isfinite(value) else "-"


LOG_COLUMNS = (
    Column("log_wis", "Log WIS", ".3f", "WIS on logarithms of life, at ages set by the fleet. It ranks the methods."),
    Column("log_error", "Log error", ".3f", "Of the median life. 0.1 is about 10%."),
    Column("log_bias", "Bias", "+.3f", "The same with its sign. Below 0, forecasts are too short."),
    Column("log_coverage", "Held", ".0%", f"How often the {LEVEL:.0%} interval held the truth, at those ages."),
    Column("log_sooner", "Sooner", ".0%", "How often the cell ended before the lower bound. 5% is ideal."),
    Column("log_width", "Log width", ".3f", "Of that interval. At 0.7 the upper bound is twice the lower."),
)
MAIN_COLUMNS = (
    Column("wis", "WIS", ".3f", "Weighted interval score: error, width and misses in one number. Lower is better."),
    Column("error", "Error", ".1%", "How far the median was from the truth, as a share of the cell's life."),
    Column("coverage", "Coverage", ".0%", f"How often the {LEVEL:.0%} interval held the truth."),
    Column("late_coverage", "Late", ".0%", "Coverage in the last fifth of life, when parts are ordered."),
    Column("width", "Width", ".1%", "Of that interval, as a share of the cell's life."),
)
ERROR_COLUMNS = (
    Column("mae", "MAE", ",.1f", "Mean absolute error of the median RUL, in units of age."),
    Column("rmse", "RMSE", ",.1f", "Root mean square error of the median RUL, in units of age."),
    Column("r_squared", "R²", ".2f", "The share of the true RUL's variance that the median explains."),
    Column("mase", "MASE", ".2f", "MAE over the step in true RUL from one forecast to the next."),
    Column("regeneration_precision", "Precision", ".0%", "Detected regenerations that fall on a rise in capacity."),
    Column("regeneration_recall", "Recall", ".0%", "Rises of 1% of rated capacity or more that were detected."),
)
TIMELINESS_COLUMNS = (
    Column("prognostic_horizon", "Horizon", ",.0f", f"RUL from which errors stayed under {ALPHA:.0%} of life."),
    Column("alpha_lambda", "In cone", ".0%", f"Alpha-lambda: medians within {ALPHA:.0%} of the true RUL."),
    Column("relative_accuracy", "RA", ".2f", "Relative accuracy halfway: 1 less the error's share of the true RUL."),
    Column("cumulative_relative_accuracy", "CRA", ".2f", "Relative accuracy over all forecasts."),
    Column("convergence", "Convergence", ",.0f", "How late the error lies, from the first forecast. Lower is better."),
)  # fmt: skip


class Choice(NamedTuple):
    """A method, and the parameters that were set for it."""

    method: str
    params: dict[str, Any]

    @property
    def name(self) -> str:
        settings = (f"{name}={json.dumps(value, separators=(',', ':'))}" for name, value in sorted(self.params.items()))
        return " ".join([self.method, *settings])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def protocol(fleet: Fleet) -> str:
    reached = f"{len(fleet.finished):,} of {counted(len(fleet.cells), 'cell')} reached {fleet.eol_capacity_ah:g} Ah."
    if len(fleet.cells) == 1:
        return f"{reached} With no other cell to learn from, this is a cold start."
    groups = folds(fleet)
    if len(groups) == len(fleet.finished):
        return f"{reached} Each was forecast after learning from the other cells only."
    return f"{reached} They were forecast in {len(groups)} folds, each after learning from the other cells only."


def verdict(scores: list[MethodScore]) -> str:
    best = scores[0]
    if not best.forecast_count:
        return "No method gave a forecast that could be scored: the cells have too few readings before end of life."
    lead = f"{best.name} scored best. Its" if len(scores) > 1 else f"With {best.name}, the"
    if _has_log_scores(best):
        error = f"about {best.figures['log_error']:.0%} (log error {best.figures['log_error']:.3f})"
    else:
        error = f"{best.figures['error']:.1%} of life"
    return (
        f"{lead} median was off by {error}, and the {LEVEL:.0%} interval held the truth {_held(best):.0%} of the time."
    )


def _has_log_scores(score: MethodScore) -> bool:
    """They rank the methods, so they are the ones to quote. Without them, the second table does."""
    return isfinite(score.figures.get("log_wis", nan))


def _held(score: MethodScore) -> float:
    return score.figures.get("log_coverage" if _has_log_scores(score) else "coverage", nan)


def cautions(fleet: Fleet, scores: list[MethodScore]) -> list[str]:
    notes = []
    finished, unfinished = len(fleet.finished), len(fleet.cells) - len(fleet.finished)
    if _held(scores[0]) < LOWEST_SOUND_COVERAGE:
        notes.append(f"The intervals of {scores[0].name} were too narrow on these cells. Plan with a wider margin.")
    if finished < FEW_CELLS:
        notes.append(f"With only {counted(finished, 'finished cell')}, these figures are rough.")
    if unfinished > finished / 4:
        notes.append(f"With {counted(unfinished, 'cell')} unfinished and unscored, the figures favour short lives.")
    if unranked := [each.name for each in scores if not each.ranked]:
        notes.append(f"Not ranked (*), since still warming up at most forecasts: {', '.join(unranked)}.")
    return notes


def why_nothing_finished(fleet: Fleet) -> str:
    """For a fleet with no cell to score."""
    if not fleet.cells:
        return "The file has no usable reading."
    lowest = [running_median(cell.observations["capacity"]).min() * fleet.rated_capacity_ah for cell in fleet.cells]
    if min(lowest) > fleet.eol_capacity_ah:
        # A little above the middle cell's lowest capacity, so that half the cells cross it.
        higher = float(np.median(lowest)) * 1.005
        return (
            f"No cell reaches end of life ({fleet.eol_capacity_ah:g} Ah), so there is no truth to score against. "
            f"The lowest lasting capacity is {min(lowest):.4g} Ah. Try an earlier end, such as --eol-ah {higher:.4g}."
        )
    return (
        f"No cell has enough readings above end of life ({fleet.eol_capacity_ah:g} Ah) to be forecast before it falls "
        "below. Check --rated-ah, or lower --eol-ah."
    )


def as_json(fleet: Fleet, scores: list[MethodScore], choices: Mapping[str, Choice]) -> dict[str, Any]:
    return {
        "rated_capacity_ah": fleet.rated_capacity_ah,
        "eol_capacity_ah": fleet.eol_capacity_ah,
        "age_unit": fleet.age_unit.value,
        "level": LEVEL,
        "cells": len(fleet.cells),
        "finished_cells": len(fleet.finished),
        "folds": len(folds(fleet)),
        "rejected_rows": len(fleet.rejected),
        "methods": [
            choices[each.name]._asdict()
            | {"ranked": each.ranked, "forecasts": each.forecast_count, "log_forecasts": each.log_forecast_count}
            | _finite(each.figures)
            | {
                "cells": [
                    {"cell_id": cell.forecasts.cell.id, "life": cell.forecasts.life} | _finite(cell.figures)
                    for cell in each.cells
                ]
            }
            for each in scores
        ],
    }


def _finite(figures: Figures) -> dict[str, Any]:
    every = {
        column.figure: nan for column in (*LOG_COLUMNS, *MAIN_COLUMNS, *ERROR_COLUMNS[:4], *TIMELINESS_COLUMNS)
    } | figures
    return {name: round(value, 6) if isfinite(value) else None for name, value in every.items()}
