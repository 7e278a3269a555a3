"""`a exp(-b t)` (Laayouj 2015, eq. 12)."""

import numpy as np

from app.prognostics.parts.fade.model import FadeModel, Stride
from app.prognostics.records import Floats

CAPACITY, DECAY = range(2)


class Exponential(FadeModel):
    cold_start: tuple[float, ...] = (1.0, 0.0)
    rates: tuple[int, ...] = (DECAY,)

    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        # Reflected at zero: wear is never undone.
        particles[:, DECAY] = np.abs(particles[:, DECAY] + stride.rate_sd * normal[:, DECAY])

    def advance(self, particles: Floats, gap: Floats) -> None:
        particles[:, CAPACITY] *= np.exp(-np.abs(particles[:, DECAY]) * gap)

    def guesses(self) -> list[tuple[float, ...]]:
        return [(1.0, 0.2, *self.cold_start[2:])]
