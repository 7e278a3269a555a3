"""`a exp(-b t)` (Laayouj 2015, eq. 12)."""

import numpy as np

from app.prognostics.parts.fade.model import FadeModel, Stride
from app.prognostics.records import Floats

CAPACITY, DECAY = range(2)


class Exponential(FadeModel):
    cold_start: tuple[float, ...] = (1.0, 0.0)
    rates: tuple[int, ...] = (DECAY,)

    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        decay = particles[:, DECAY]
        decay += stride.rate_sd * normal[:, DECAY]
        np.abs(decay, out=decay)  # wear is never undone

    def advance(self, particles: Floats, gap: Floats) -> None:
        capacity = particles[:, CAPACITY]
        capacity *= np.exp(particles[:, DECAY] * -gap)

    def guesses(self) -> list[tuple[float, ...]]:
        return [(1.0, 0.2, *self.cold_start[2:])]
