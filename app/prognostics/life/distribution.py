"""A cell's distribution of log(RUL / age), held on a grid so that other evidence can be multiplied or mixed in."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.quantiles import PROBABILITIES
from app.prognostics.records import Floats

_EDGES = np.linspace(-12, 12, 61)  # in spreads from the centre
POINTS = (_EDGES[1:] + _EDGES[:-1]) / 2
_PROBABILITIES = np.array(PROBABILITIES)
_LARGEST_OUTCOME = 50  # far past any horizon, and safe from overflow


def log_density(errors: Floats) -> Floats:
    """Of the standard logistic distribution."""
    sizes = np.abs(errors)
    densities: Floats = -sizes - 2 * np.log(1 + np.exp(-sizes))
    return densities


def normalise(log_masses: Floats) -> Floats:
    """Masses (cells, points) that sum to 1 for each cell."""
    masses: Floats = np.exp(log_masses - log_masses.max(axis=1, keepdims=True))
    masses /= masses.sum(axis=1, keepdims=True)
    return masses


@dataclass(frozen=True)
class Logistic:
    """One distribution a cell, and the grid that is laid around it."""

    centres: Floats
    spreads: Floats

    def widened(self, squared_spreads: Floats) -> "Logistic":
        return Logistic(self.centres, np.sqrt(self.spreads**2 + squared_spreads))

    def towards(self, other: "Logistic", share: float) -> "Logistic":
        centres = self.centres + share * (other.centres - self.centres)
        return Logistic(centres, self.spreads + share * (other.spreads - self.spreads))

    def outcomes(self, places: Floats = POINTS) -> Floats:
        """log(RUL / age) at these places on each cell's grid, (cells, places)."""
        return np.minimum(self.centres[:, None] + self.spreads[:, None] * places, _LARGEST_OUTCOME)

    def errors(self, outcomes: Floats) -> Floats:
        """The inverse of `outcomes`."""
        return (outcomes - self.centres[:, None]) / self.spreads[:, None]

    def quantiles(self, masses: Floats) -> Floats:
        """Quantiles (cells, probabilities) of log(RUL / age), given masses (cells, points) that sum to 1."""
        totals = masses.cumsum(axis=1)
        index = (totals[:, None, :] >= _PROBABILITIES[:, None]).argmax(axis=2)
        rows = np.arange(len(masses))[:, None]
        excess = np.minimum((totals[rows, index] - _PROBABILITIES) / masses[rows, index], 1)
        return self.outcomes(_EDGES[index + 1] - excess * (_EDGES[1] - _EDGES[0]))
