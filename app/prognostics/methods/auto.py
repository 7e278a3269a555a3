"""The default method: forecasts a cell's life from what other cells did. docs/accuracy.md explains it."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial

import numpy as np

from app.prognostics.life import cohort, examples, lookalikes, pooling, progress
from app.prognostics.life.cold import SHIPPED, ColdModel
from app.prognostics.life.features import describe
from app.prognostics.method import Method, Params, Situation
from app.prognostics.quantiles import PROBABILITIES
from app.prognostics.records import Floats, Learned, Records, Sibling

LEAST_READINGS = 3
# A cohort gives about this many examples, within these bounds for each cell.
EXAMPLES, LEAST_EXAMPLES_PER_CELL, MOST_EXAMPLES_PER_CELL = 1200, 6, 24
CELLS_AT_ONCE = 128  # keeps the working arrays in the processor's cache

_PARTS = {
    "cold": ColdModel,
    "progress": progress.Progress,
    "cohort": cohort.CohortModel,
    "lookalikes": lookalikes.Lookalikes,
}
# The names under which each part's arrays are stored.
_NAMES = {part: [f"{part}.{field.name}" for field in fields(kind)] for part, kind in _PARTS.items()}


class Auto(Method[Params]):
    name = "auto"
    description = "Forecasts from how other cells aged: public fleets at first, then the cell's own cohort."
    params_type = Params
    learning_changes_state = False

    def __init__(self, cold: ColdModel = SHIPPED) -> None:
        self.cold = cold

    def forecast(self, states: Records, situation: Situation, params: Params, learned: Learned | None) -> Floats:
        if learned is None:
            quantiles_of = partial(pooling.cold_quantiles, self.cold)
        else:
            quantiles_of = partial(pooling.cohort_quantiles, _unpack(learned))
        quantiles = np.empty((len(states), len(PROBABILITIES)))
        for start in range(0, len(states), CELLS_AT_ONCE):
            some = slice(start, start + CELLS_AT_ONCE)
            quantiles[some] = quantiles_of(situation.summaries[some], situation.thresholds[some])
        quantiles[situation.estimates["readings"] < LEAST_READINGS] = np.nan
        return quantiles

    def learn(self, siblings: Sequence[Sibling], params: Params) -> Learned | None:
        if not (siblings := examples.teachable(siblings)):
            return None
        per_cell = min(max(EXAMPLES // len(siblings), LEAST_EXAMPLES_PER_CELL), MOST_EXAMPLES_PER_CELL)
        drawn = examples.draw(siblings, per_cell)
        features = describe(drawn.summaries, drawn.thresholds)
        so_far, shares = progress.measure(siblings)
        correction = cohort.fit(drawn, features, self.cold.predict(features), so_far.unresolved)
        return _pack(pooling.Lessons(self.cold, so_far, correction, lookalikes.fit(siblings, shares)))


def _pack(lessons: pooling.Lessons) -> Learned:
    return {
        name: np.array(value, order="C")
        for part, names in _NAMES.items()
        if (model := getattr(lessons, part))
        for name, value in zip(names, vars(model).values(), strict=True)
    }


def _unpack(learned: Learned) -> pooling.Lessons:
    stored = {part: names for part, names in _NAMES.items() if names[0] in learned}
    return pooling.Lessons(**{part: _PARTS[part](*map(learned.get, names)) for part, names in stored.items()})
