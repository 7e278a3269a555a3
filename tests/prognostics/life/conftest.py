from dataclasses import dataclass

import numpy as np
import pytest

from app.prognostics import engine
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from app.prognostics.quantiles import interval
from tests.shared_data import observations

COLD = engine.Setup(Auto(), Params())


@dataclass
class Tracked:
    """Cells stepped through the engine, each through its own (ages, capacities)."""

    progress: engine.Progress
    thresholds: np.ndarray

    @classmethod
    def of(cls, series, thresholds=0.8):
        thresholds = np.full(len(series), thresholds)
        histories = [observations(*pair) for pair in series]
        return cls(engine.advance(COLD, COLD.start(len(series)), histories, thresholds), thresholds)

    @property
    def ages(self):
        return self.progress.states["estimate"]["age"]

    @property
    def siblings(self):
        states, checkpoints = self.progress.states, self.progress.checkpoints
        taught = [engine.as_sibling(states[i : i + 1], checkpoints[i], t) for i, t in enumerate(self.thresholds)]
        return [sibling for sibling in taught if sibling]

    def teach(self):
        return engine.learn(COLD, self.siblings)

    def quantiles(self, setup=COLD):
        return engine.forecast(setup, self.progress.states, self.thresholds)

    def intervals(self, setup=COLD, level=0.9):
        """Lower bounds, medians and upper bounds."""
        return np.array([interval(list(row), level) for row in self.quantiles(setup)]).T


@pytest.fixture(scope="session")
def track():
    return Tracked.of


@pytest.fixture(scope="session")
def cold():
    return COLD
