"""Weighted particles. The first state of a particle is always the capacity that it expects to be read."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.parts.draws import Draws
from app.prognostics.records import Floats


@dataclass(frozen=True)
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
        mean: Floats = (self.particles[:, 0] * self.weights).sum(axis=-1)
        return mean

    def weighed(self, readings: Floats, noise_sd: Floats) -> "Cloud":
        """Weights times the Gaussian likelihood (Wu 2019, eq. 10), in logs so that they cannot all vanish."""
        misses = (self.particles[:, 0] - readings[:, None]) / noise_sd[:, None]
        logs = np.log(self.weights + 1e-300) - 0.5 * misses * misses
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return Cloud(self.particles, weights / weights.sum(axis=-1, keepdims=True))

    def resampled(self, draws: Draws) -> Floats:
        """Equally weighted particles, by systematic resampling."""
        cells, states, count = self.particles.shape
        edges = np.zeros((cells, count + 1), np.intp)
        edges[:, 1:] = np.minimum(self.weights.cumsum(axis=-1) * count + draws.uniform("resample", 1), count)
        edges[:, -1] = count
        # Indices into the flattened particles: of each parent's first state, and then of all its states.
        firsts = np.arange(count) + np.arange(cells)[:, None] * (states * count)
        parents = np.repeat(firsts.ravel(), (edges[:, 1:] - edges[:, :-1]).ravel()).reshape(cells, 1, count)
        return self.particles.take(parents + np.arange(states)[:, None] * count)
