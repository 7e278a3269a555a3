"""A cell's distribution of log(RUL / age), held on a grid so that other evidence can be multiplied in."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.quantiles import PROBABILITIES
from app.prognostics.records import Floats

LEAN = 1.7

EDGES = np.linspace(-12, 12, 61)  # in spreads from the centre
POINTS = (EDGES[1:] + EDGES[:-1]) / 2
LOG_DENSITY = -POINTS - 2 * np.logaddexp(0, -POINTS)
_PROBABILITIES = np.array(PROBABILITIES)


@dataclass(frozen=True)
class Logistic:
    centres: Floats
    spreads: Floats

    def log_stretches(self) -> Floats:
        """log(life / age) at each point of the grid, (cells, points)."""
        stretches: Floats = np.log1p(np.exp(np.minimum(self.centres[:, None] + self.spreads[:, None] * POINTS, 50)))
        return stretches

    def quantiles(self, log_masses: Floats) -> Floats:
        """Quantiles (cells, probabilities) of RUL / age, given unnormalised log masses (cells, points)."""
        masses = np.exp(log_masses - log_masses.max(axis=1, keepdims=True))
        totals = masses.cumsum(axis=1)
        targets = totals[:, -1:] * _PROBABILITIES
        index = (totals[:, None, :] < targets[:, :, None]).sum(axis=2, dtype=np.uint8)
        rows = np.arange(len(masses))[:, None]
        places = EDGES[index + 1] - (totals[rows, index] - targets) / masses[rows, index] * (EDGES[1] - EDGES[0])
        ratios: Floats = np.exp(np.minimum(self.centres[:, None] + self.spreads[:, None] * places, 50))
        return ratios
