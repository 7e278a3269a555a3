"""The default method: forecasts a cell's life from what other cells did. docs/accuracy.md explains it."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from app.prognostics.life import cohort, examples, lookalikes
from app.prognostics.life.cohort import CohortModel
from app.prognostics.life.cold import SHIPPED, ColdModel
from app.prognostics.life.distribution import LOG_DENSITY, Logistic
from app.prognostics.life.features import Features, describe
from app.prognostics.life.lookalikes import Lookalikes
from app.prognostics.method import Method, Params, Situation
from app.prognostics.records import Floats, Learned, Records, Sibling

LEAST_READINGS = 3
# A cohort gives about this many examples for its thresholds, within these bounds for each cell.
EXAMPLES, LEAST_PER_CELL, MOST_PER_CELL = 1200, 6, 24

LEAN = 1.4
POWER, ANALOG, TRADE = 1.0, 0.5, 0.3
BLUR, UNSEEN = 0.5, 0.3


class Auto(Method[Params]):
    name = "auto"
    description = "Forecasts from how other cells aged: public fleets at first, then the cell's own cohort."
    params_type = Params
    learning_changes_state = False

    def __init__(self, cold: ColdModel = SHIPPED) -> None:
        self.cold = cold

    def forecast(self, states: Records, situation: Situation, params: Params, learned: Learned | None) -> Floats:
        features = describe(situation.summaries, situation.thresholds)
        belief = self._believe(features, learned)
        log_stretches = belief.log_stretches()
        log_masses = (POWER if learned else 1) * LOG_DENSITY - LEAN * log_stretches
        if learned and "Lookalikes.looks" in learned:
            log_lives = features.log_age[:, None] + log_stretches
            log_densities, trust = _unpack(Lookalikes, learned).predict(features, situation.thresholds, log_lives)
            log_masses += trust[:, None] * (ANALOG * log_densities - TRADE * LOG_DENSITY)
        quantiles: Floats = np.exp(features.log_age)[:, None] * belief.quantiles(log_masses)
        quantiles[situation.estimates["readings"] < LEAST_READINGS] = np.nan
        return quantiles

    def learn(self, siblings: Sequence[Sibling], params: Params) -> Learned | None:
        if not (siblings := examples.teachable(siblings)):
            return None
        drawn = examples.draw(siblings, min(max(EXAMPLES // len(siblings), LEAST_PER_CELL), MOST_PER_CELL))
        features = describe(drawn.summaries, drawn.thresholds)
        living_share = sum(sibling.life is None for sibling in siblings) / len(siblings)
        model, _ = cohort.fit(drawn, features, Logistic(*self.cold.predict(features)), living_share)
        # The cohort's model corrects this cold-start model, so the two are kept together.
        learned = _pack(self.cold) | _pack(model)
        if finished := lookalikes.choose(siblings):
            learned |= _pack(lookalikes.fit([siblings[index] for index in finished], living_share))
        return learned

    def _believe(self, features: Features, learned: Learned | None) -> Logistic:
        if learned is None:
            belief = Logistic(*self.cold.predict(features))
        else:
            belief = _unpack(CohortModel, learned).predict(
                features, Logistic(*_unpack(ColdModel, learned).predict(features))
            )
        return Logistic(
            belief.centres, np.sqrt(belief.spreads**2 + (BLUR * features.blur) ** 2 + (UNSEEN * features.unseen) ** 2)
        )


def _pack(model: Any) -> Learned:
    return {f"{type(model).__name__}.{field.name}": getattr(model, field.name) for field in fields(model)}


def _unpack(kind: Any, learned: Learned) -> Any:
    return kind(*(learned[f"{kind.__name__}.{field.name}"] for field in fields(kind)))
