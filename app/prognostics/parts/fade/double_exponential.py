"""`a exp(b k) + c exp(d k)` (Ma 2021, eq. 1; Wu 2019, eq. 3): a slow decay, and a term that bends it."""

import numpy as np

from app.prognostics.parts.fade.exponential import CAPACITY, DECAY, Exponential
from app.prognostics.parts.fade.model import Stride, bounded
from app.prognostics.records import Floats

BEND, BEND_RATE = 2, 3  # the second term's present value, and `d`

# Without siblings the second term starts small and level, and its rate walks by this many paces.
# Both were chosen for error and coverage over the public fleets.
COLD_BEND = -0.01
BEND_RATE_PACES = 10
# The second term may grow e^this-fold over the age so far. The sharpest public knees need about 10.
STEEPEST_BEND = 15


class DoubleExponential(Exponential):
    cold_start = (1.0, 0.0, COLD_BEND, 0.0)
    rates = (DECAY, BEND_RATE)

    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        super().walk(particles, stride, normal)
        shape_sd = stride.shape_sd
        particles[:, BEND] *= np.exp(shape_sd * normal[:, BEND])
        bend_rate = particles[:, BEND_RATE] + BEND_RATE_PACES * stride.pace * shape_sd * normal[:, BEND_RATE]
        particles[:, BEND_RATE] = bounded(bend_rate, STEEPEST_BEND / stride.span)

    def advance(self, particles: Floats, gap: Floats) -> None:
        particles[:, CAPACITY] -= particles[:, BEND]
        super().advance(particles, gap)
        particles[:, BEND] = bounded(particles[:, BEND] * np.exp(np.minimum(particles[:, BEND_RATE] * gap, 50)), 5)
        particles[:, CAPACITY] += particles[:, BEND]

    def guesses(self) -> list[tuple[float, ...]]:
        """A knee, an early drop that levels off, and an early plateau."""
        return [(1.0, 0.1, -0.002, 4.0), (1.0, 0.1, 0.05, -5.0), (1.0, 0.3, -0.05, -5.0)]
