"""The default method: forecasts a cell's life from what other cells did. docs/accuracy.md explains it."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from app.prognostics.life import cohort, summary, weights
from app.prognostics.life.conditions import Conditions
from app.prognostics.life.histories import LEAST_READINGS, without_newcomers
from app.prognostics.life.model import Model
from app.prognostics.life.network import Network
from app.prognostics.life.peers import Peers
from app.prognostics.life.pooling import Shapes
from app.prognostics.life.stages import Stages
from app.prognostics.method import Method, Params, Situation
from app.prognostics.quantiles import PROBABILITIES
from app.prognostics.records import Floats, Learned, Records, Sibling

SHIPPED = Model(Network.from_text(weights.TEXTBOOK), Network.from_text(weights.NETWORK), np.array(weights.WIDENING))
CELLS_AT_ONCE = 128  # keeps the working arrays in the processor's cache

_PARTS = {"overall": cohort.Overall, "shapes": Shapes, "peers": Peers, "stages": Stages, "conditions": Conditions}
# The names under which each part's arrays are stored.
_NAMES = {part: [f"{part}.{field.name}" for field in fields(kind)] for part, kind in _PARTS.items()}


class Auto(Method[Params]):
    name = "auto"
    description = "Forecasts from how other cells aged: public fleets at first, then the cell's own cohort."
    params_type = Params
    learning_changes_state = False
    keeps_state = False

    def __init__(self, model: Model = SHIPPED) -> None:
        self.model = model

    def forecast(self, states: Records, situation: Situation, params: Params, learned: Learned | None) -> Floats:
        taught = _unpack(learned) if learned else None
        quantiles = np.empty((len(states), len(PROBABILITIES)))
        for start in range(0, len(states), CELLS_AT_ONCE):
            some = slice(start, start + CELLS_AT_ONCE)
            cells = situation.summaries[some], situation.thresholds[some], situation.backgrounds[some]
            quantiles[some] = self.model.forecast(taught, *cells)
        too_few = (situation.estimates["trusted"] < LEAST_READINGS) | (situation.summaries[:, summary.COUNT] == 0)
        quantiles[too_few] = np.nan
        return quantiles

    def learn(self, siblings: Sequence[Sibling], params: Params) -> Learned | None:
        taught = cohort.learn(without_newcomers(siblings), self.model.textbook)
        return None if taught is None else _pack(taught)


def _pack(taught: cohort.Cohort) -> Learned:
    return {
        name: np.array(value, order="C")
        for part, names in _NAMES.items()
        if (model := getattr(taught, part))
        for name, value in zip(names, vars(model).values(), strict=True)
    }


def _unpack(learned: Learned) -> cohort.Cohort | None:
    """None for a model of another release, which the cohort is about to replace."""
    parts = [_PARTS[part](*map(learned.get, names)) if names[0] in learned else None for part, names in _NAMES.items()]
    return cohort.Cohort(*parts) if parts[0] else None  # type: ignore[arg-type]
