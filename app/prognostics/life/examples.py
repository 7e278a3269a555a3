"""Turns cells' checkpoints into examples to learn from: a summary, and how much longer the cell then lasted.

Besides its own threshold, a cell is timed to other levels of health, so it teaches long before its end of life.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from app.prognostics.life import summary
from app.prognostics.records import Flags, Floats, Sibling

FIRST_CHECKPOINT = 2  # forecasts start at the third reading
LATEST_STAGE = 0.985  # closer to the end than this, the outcome is mostly the error in dating it
HIGHEST_LEVEL = 0.5  # other levels reach this far from the cohort's lowest health towards its peak
EVEN_AGES = 0.5  # ages under this share of a typical life weigh alike, and later ones less; chosen on the benchmark
# Irrational steps spread stages and levels evenly, with no random draw.
_GOLDEN, _SILVER = 0.6180339887, 0.4142135624


@dataclass(frozen=True)
class Examples:
    summaries: Floats
    thresholds: Floats
    outcomes: Floats  # log(RUL / age)
    censored: Flags  # the outcome is a lower bound, since the cell has not got there yet
    offsets: Floats  # how far the threshold lies above the cell's own, as a share of its first margin
    weights: Floats  # about 1 in all for each cell's own threshold, and again for the other levels
    cells: NDArray[np.intp]  # each example's index among the siblings


def join(parts: Sequence[Examples]) -> Examples:
    return Examples(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Examples)))


def teachable(siblings: Sequence[Sibling]) -> list[Sibling]:
    """The cells that lived on after they could first be forecast, in an order that owes nothing to the given one."""
    kept = [
        sibling
        for sibling in siblings
        if len(sibling.ages) > FIRST_CHECKPOINT + 1
        and 0 < sibling.ages[FIRST_CHECKPOINT] < LATEST_STAGE * end_of(sibling)
    ]
    return sorted(kept, key=lambda sibling: (end_of(sibling), sibling.threshold, sibling.checkpoints[-1].tolist()))


def draw(siblings: Sequence[Sibling], per_cell: int, below: float = 0.0) -> Examples:
    """From teachable cells, `per_cell` examples each for its threshold and for levels down to `below` under it."""
    peaks, lows = np.array([_levels(sibling)[[0, -1]] for sibling in siblings]).T
    peak, lowest = float(np.median(peaks)), float(np.quantile(lows, 0.02))
    ends = np.array([end_of(sibling) for sibling in siblings])
    typical_end = float(np.average(ends, weights=ends))  # which a crowd of new cells barely lowers
    parts = []
    for index, sibling in enumerate(siblings):
        floor = max(lowest, sibling.threshold - below)
        shares = (np.arange(per_cell) * _GOLDEN + index * _SILVER) % 1
        parts.append(_of_cell(sibling, index, floor + (peak - floor) * HIGHEST_LEVEL * shares, typical_end))
    return join(parts)


def _of_cell(sibling: Sibling, index: int, others: Floats, typical_end: float) -> Examples:
    count, ages, levels = len(others), sibling.ages, _levels(sibling)
    own = np.arange(2 * count) < count
    ends = np.where(own, end_of(sibling), np.tile(np.interp(-others, -levels, ages), 2))
    censored = np.where(own, sibling.life is None, np.tile(others < levels[-1], 2))
    stages = np.tile((np.arange(count) + (index * _GOLDEN + 0.5) % 1) / count, 2)
    spans = ends - ages[FIRST_CHECKPOINT]
    rows = np.searchsorted(ages, ages[FIRST_CHECKPOINT] + stages * np.maximum(spans, 0), "right") - 1
    summaries = sibling.checkpoints[rows]
    thresholds = np.where(own, sibling.threshold, np.tile(others, 2) + summaries[:, summary.SHIFT])
    offsets = (thresholds - sibling.threshold) / max(levels[0] - sibling.threshold, 0.01)
    # Stages are spread over each cell's own span. Weighting by that span makes an example's weight depend on its
    # age alone and not on its outcome, which the censored likelihood needs.
    weights = spans / count / (ages[rows] + EVEN_AGES * typical_end) / np.log1p(1 / EVEN_AGES)
    kept = (ages[rows] < LATEST_STAGE * ends) & (own | (summaries[:, summary.HEALTH] > thresholds))
    outcomes = np.log(ends[kept] / ages[rows][kept] - 1)
    cells = np.full(len(outcomes), index)
    return Examples(summaries[kept], thresholds[kept], outcomes, censored[kept], offsets[kept], weights[kept], cells)


def end_of(sibling: Sibling) -> float:
    """Its life, or its age while it lives."""
    return float(sibling.ages[-1]) if sibling.life is None else sibling.life


def _levels(sibling: Sibling) -> Floats:
    """The lowest health since its peak at each checkpoint, level shifts aside."""
    levels = sibling.health - sibling.checkpoints[:, summary.SHIFT]
    # A false start has been taken out of the latest peak, but not out of the early checkpoints.
    levels = np.minimum(levels, levels[-1] + sibling.checkpoints[-1, summary.LOST])
    levels[: levels.argmax()] = levels.max()
    return np.minimum.accumulate(levels)
