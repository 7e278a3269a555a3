"""`a exp(b k) + c exp(d k)` (Ma 2021, eq. 1; Wu 2019, eq. 3): a slow decay, and a term that bends it."""

import numpy as np

from app.prognostics.parts.fade.exponential import CAPACITY, DECAY, Exponential
from app.prognostics.parts.fade.model import Stride, bound
from app.prognostics.records import Floats

BEND, BEND_RATE = 2, 3  # the second term's present value, and `d`

# Without siblings the second term starts small and level, and can only grow into a knee, as most fleets have one.
# Its rate walks by this many paces. All three were chosen for error and coverage over the public fleets.
COLD_BEND = -0.01
COLD_BEND_PACES, LEARNED_BEND_PACES = 25.0, 10.0
# The second term may grow e^this-fold over the age so far. The sharpest public knees need about 10.
STEEPEST_BEND = 15.0
LARGEST_BEND = 5.0  # only keeps wild particles finite


class DoubleExponential(Exponential):
    cold_start = (1.0, 0.0, COLD_BEND, 0.0)
    rates = (DECAY, BEND_RATE)

    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        super().walk(particles, stride, normal)
        bend, bend_rate = particles[:, BEND], particles[:, BEND_RATE]
        bend *= np.exp(stride.shape_sd * normal[:, BEND])
        paces = LEARNED_BEND_PACES if stride.learned else COLD_BEND_PACES
        bend_rate += paces * stride.pace * stride.shape_sd * normal[:, BEND_RATE]
        if not stride.learned:
            np.abs(bend_rate, out=bend_rate)
        bound(bend_rate, STEEPEST_BEND / stride.span)

    def advance(self, particles: Floats, gap: Floats) -> None:
        capacity, bend = particles[:, CAPACITY], particles[:, BEND]
        capacity -= bend
        super().advance(particles, gap)
        bend *= np.exp(np.minimum(particles[:, BEND_RATE] * gap, 50.0))
        capacity += bound(bend, LARGEST_BEND)

    def guesses(self) -> list[tuple[float, ...]]:
        """A knee, an early drop that levels off, and an early plateau."""
        return [(1.0, 0.1, -0.002, 4.0), (1.0, 0.1, 0.05, -5.0), (1.0, 0.3, -0.05, -5.0)]
