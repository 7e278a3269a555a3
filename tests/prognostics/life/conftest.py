from dataclasses import dataclass, replace

import numpy as np
import pytest

from app.prognostics import engine
from app.prognostics.background import Background
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from app.prognostics.quantiles import interval
from tests.shared_data import observations

COLD = engine.Setup(Auto(), Params())


@dataclass
class Tracked:
    """Cells stepped through the engine, each through its own observations, or (ages, capacities)."""

    progress: engine.Progress
    thresholds: np.ndarray
    backgrounds: list

    @classmethod
    def of(cls, series, thresholds=0.8, backgrounds=None):
        thresholds = np.full(len(series), thresholds)
        histories = [observations(*cell) if isinstance(cell, tuple) else cell for cell in series]
        progress = engine.advance(COLD, COLD.start(len(series)), histories, thresholds)
        return cls(progress, thresholds, backgrounds or [Background()] * len(series))

    def told(self, **known):
        """The same cells, with this known of each."""
        return replace(self, backgrounds=[Background(**known)] * len(self.thresholds))

    @property
    def ages(self):
        return self.progress.states["estimate"]["age"]

    @property
    def siblings(self):
        taught = map(
            engine.as_sibling,
            self.progress.states[:, None],
            self.progress.checkpoints,
            self.thresholds,
            self.backgrounds,
        )
        return [sibling for sibling in taught if sibling]

    def teach(self):
        return engine.learn(COLD, self.siblings)

    def quantiles(self, setup=COLD):
        return engine.forecast(setup, self.progress.states, self.thresholds, self.backgrounds)

    def intervals(self, setup=COLD, level=0.9):
        """Lower bounds, medians and upper bounds."""
        return np.array([interval(list(row), level) for row in self.quantiles(setup)]).T


@pytest.fixture(scope="session")
def track():
    return Tracked.of


@pytest.fixture(scope="session")
def cold():
    return COLD
