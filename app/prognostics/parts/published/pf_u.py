"""PF-U as printed: the U test on Ma's own particles, before and after a reading (Ma 2021, section 3.2)."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.parts.pf_u import CRITICAL_SCORE, u_score
from app.prognostics.parts.predictor import joined
from app.prognostics.parts.published.plain_filter import PlainFilter
from app.prognostics.records import Floats, Records


@dataclass(frozen=True)
class PlainPfU:
    filter: PlainFilter

    def start(self) -> Records:
        return joined(filter=self.filter.start(), latest=np.zeros(1), since_regeneration=np.ones(1, "i8"))

    def step(self, states: Records, observations: Records) -> Floats:
        tracked, capacities = states["filter"], observations["capacity"]
        prior = self.filter.predict(tracked, observations)
        score = u_score(prior.weighed(capacities, np.full(len(states), self.filter.model.measurement_sd)))
        rise = np.where(tracked["readings"] > 0, capacities - states["latest"], 0.0)
        regenerated = (score > CRITICAL_SCORE) & (rise > 0)
        self.filter.correct(tracked, observations, prior)
        states["latest"] = capacities
        states["since_regeneration"] = np.where(regenerated, 0, states["since_regeneration"] + 1)
        return np.where(regenerated, rise, 0.0)
