"""Weighted particles. The first state of a particle is always the capacity that it expects to be read.

Sums call the ufunc itself, since on one cell the wrapper in `sum` is a good part of the cost.
"""

from dataclasses import dataclass

import numpy as np

from app.prognostics.parts.draws import Draws
from app.prognostics.records import Floats
from app.prognostics.resampling import offspring_counts

LEAST_WEIGHT = 1e-30


def column(values: Floats) -> Floats:
    """One value a cell, shaped to go with (cells, particles). For a lone cell that is a scalar, twice as quick."""
    shaped: Floats = values[0] if len(values) == 1 else values[:, None]
    return shaped


@dataclass(slots=True)
class Cloud:
    particles: Floats  # (cells, states, particles)
    weights: Floats  # (cells, particles), each row summing to 1

    @classmethod
    def even(cls, particles: Floats) -> "Cloud":
        cells, _, count = particles.shape
        return cls(particles, np.full((cells, count), 1 / count))

    @property
    def capacity(self) -> Floats:
        """The mean, (cells,)."""
        mean: Floats = np.add.reduce(self.particles[:, 0] * self.weights, -1)
        return mean

    def weighed(self, readings: Floats, noise_sd: Floats) -> "Cloud":
        """Weights times the Gaussian likelihood (Wu 2019, eq. 10), scaled so that they cannot all vanish."""
        costs = np.square(self.particles[:, 0] - column(readings))
        deviation = column(noise_sd)
        costs *= 0.5 / (deviation * deviation)
        weights = np.exp(column(np.minimum.reduce(costs, -1)) - costs)
        weights *= self.weights + LEAST_WEIGHT
        weights /= column(np.add.reduce(weights, -1))
        return Cloud(self.particles, weights)

    def resampled(self, draws: Draws) -> Floats:
        """Equally weighted particles, by systematic resampling."""
        cells, states, count = self.particles.shape
        copies = offspring_counts(self.weights, draws.uniform("resample", 1))
        # Indices into the flattened particles: of each parent's first state, and then of all its states.
        firsts = np.arange(count) + np.arange(cells)[:, None] * (states * count)
        parents = np.repeat(firsts.ravel(), copies.ravel()).reshape(cells, 1, count)
        children: Floats = self.particles.take(parents + np.arange(states)[:, None] * count)
        return children
