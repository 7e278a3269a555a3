"""A time series as printed: fitted to the cell alone, and extrapolated without noise."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from app.prognostics.parts import crossing, history
from app.prognostics.parts.draws import even_normals
from app.prognostics.parts.recording import SeriesRecorder
from app.prognostics.parts.series.forecaster import MAX_STEPS
from app.prognostics.parts.series.linear import LinearModel
from app.prognostics.parts.siblings import Curves
from app.prognostics.records import Floats, Learned, Records

# The forecast is searched for a crossing at every step at first, and later at steps 3 % apart.
_SEARCHED_STEPS = np.unique(np.geomspace(1, MAX_STEPS + 1, 330).astype(int)) - 1


@dataclass(frozen=True)
class Extrapolation:
    model: LinearModel
    spacing: float
    mean: Floats  # 0, 1, 2, ... steps ahead
    variance: Floats


@dataclass(frozen=True)
class PlainForecaster(SeriesRecorder):
    # ND-AR multiplies step `k` of the recursion by `1 / (1 + a (k + b))` (Liu 2012, eqs. 4 and 5).
    a: float = 0.0
    b: float = 0.0

    def extrapolate(self, ages: Floats, capacities: Floats, last_age: float) -> Extrapolation:
        model, spacing = self.model.fit(capacities), (ages[-1] - ages[0]) / (len(ages) - 1)
        steps = ceil(min((last_age - ages[-1]) / spacing, MAX_STEPS))
        mean, variance, _ = model.project(capacities, steps, lambda step: 1 / (1 + self.a * (step + self.b)))
        return Extrapolation(model, spacing, mean, variance)

    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        """The papers give no interval. Ours is where the model's band crosses, with their forecast as median."""
        lives = np.empty((len(states), self.params.particles))
        for row, state in enumerate(states):
            ages, (capacities,) = history.evenly_spaced(state)
            ahead = self.extrapolate(ages, capacities, last_ages[row])
            steps = np.minimum(_SEARCHED_STEPS, len(ahead.mean) - 1)
            band = ahead.mean[steps, None] + np.sqrt(ahead.variance[steps, None]) * even_normals(lives.shape[1])
            lives[row] = ages[-1] + crossing.first(ahead.spacing * steps, band - thresholds[row])
        return lives

    def learn(self, curves: Curves) -> Learned | None:
        return None
