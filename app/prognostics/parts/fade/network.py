"""A tanh network of capacity against age (Wu 2019, eq. 2).

A unit's states are its input weight, its present activation (in place of its bias) and its output weight. The
present capacity stands in for the output bias.
"""

import numpy as np

from app.prognostics.parts.fade.model import FadeModel, Stride, bound
from app.prognostics.records import Floats

INPUT_WEIGHTS, ACTIVATIONS, OUTPUT_WEIGHTS = (slice(first, None, 3) for first in (1, 2, 3))

# Without siblings, one unit is at its steepest and the others are yet to come, as a knee would be.
COLD_ACTIVATIONS = (-0.2, -1.5, -2.5)
COLD_OUTPUT_WEIGHT = -0.6


class Network(FadeModel):
    def __init__(self, units: int):
        self.units = units
        self.rates = tuple(range(1, 3 * units, 3))
        self.cold_start = self._states([(0.0, start, COLD_OUTPUT_WEIGHT) for start in COLD_ACTIVATIONS])

    def _states(self, units: list[tuple[float, float, float]]) -> tuple[float, ...]:
        return (1.0, *(value for unit in units[: self.units] for value in unit))

    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        shape_sd = stride.shape_sd[..., None]
        input_sd = stride.rate_sd[..., None] / (np.abs(particles[:, OUTPUT_WEIGHTS]) + 0.1)
        particles[:, INPUT_WEIGHTS] = np.abs(particles[:, INPUT_WEIGHTS] + input_sd * normal[:, INPUT_WEIGHTS])
        particles[:, ACTIVATIONS] += shape_sd * normal[:, ACTIVATIONS]
        output_weights = particles[:, OUTPUT_WEIGHTS] * np.exp(shape_sd * normal[:, OUTPUT_WEIGHTS])
        particles[:, OUTPUT_WEIGHTS] = bound(output_weights, 100)

    def advance(self, particles: Floats, gap: Floats) -> None:
        before = np.tanh(particles[:, ACTIVATIONS])
        activations = bound(particles[:, ACTIVATIONS] + particles[:, INPUT_WEIGHTS] * np.atleast_2d(gap)[:, None], 20)
        changes = particles[:, OUTPUT_WEIGHTS] * (np.tanh(activations) - before)
        particles[:, ACTIVATIONS] = activations
        for unit in range(self.units):
            particles[:, 0] += changes[:, unit]

    def guesses(self) -> list[tuple[float, ...]]:
        """An early drop and a knee; a steady fade and a knee; two steps; an early rise and a knee."""
        return [
            self._states([(3.0, 0.0, -0.1), (2.0, -2.5, -0.3), (1.0, -0.5, -0.05)]),
            self._states([(0.5, 0.0, -0.3), (3.0, -3.5, -0.3), (8.0, 0.0, -0.02)]),
            self._states([(4.0, -1.0, -0.1), (4.0, -3.0, -0.1), (1.0, -0.5, -0.05)]),
            self._states([(8.0, 0.0, 0.03), (2.0, -2.5, -0.3), (1.0, -0.5, -0.05)]),
        ]
