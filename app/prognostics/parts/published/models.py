"""The papers' state-space models, in their own coordinates. A step is one reading.

Particles are (cells, 1 + parameters, particles), with capacity first. Ma and Liu give their values in Ah for NASA's
2 Ah cells, so those are halved here to make shares of rated capacity.
"""

from abc import ABC
from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from app.prognostics.parts.fade.model import bound
from app.prognostics.records import Floats

NASA_RATED_AH = 2.0
LARGEST_STATE, LARGEST_EXPONENT = 1e4, 10.0  # only keep wild particles finite


@dataclass(frozen=True)
class StateSpace(ABC):
    start: tuple[float, ...]
    walk_sd: tuple[float, ...]  # of each state, in one step
    measurement_sd: float

    @property
    def size(self) -> int:
        return 1 + len(self.start)

    def first(self, readings: Floats, normal: Floats) -> Floats:
        """The particles before the first step. `readings` is (cells, 1), and `normal` has the particles' shape."""
        particles = np.zeros(normal.shape)
        particles[:, -len(self.start) :] = np.array(self.start)[:, None]
        return particles

    def move(self, particles: Floats, normal: Floats, steps: Floats, rest_hours: Floats | None = None) -> None:
        """The state equation over this many steps (cells, 1), writing over the particles."""
        particles[:, 1:] += np.array(self.walk_sd)[:, None] * self._walk_scale(particles) * normal[:, 1:]
        bound(particles, LARGEST_STATE)

    def _walk_scale(self, particles: Floats) -> Floats | float:
        return 1.0

    def coast(self, particles: Floats, normal: Floats, steps: Floats) -> None:  # noqa: B027
        """Go on without readings. A curve is simply extrapolated (Wu 2019, eq. 22), so its parameters stay."""

    def measure(self, particles: Floats, ages: Floats) -> None:  # noqa: B027
        """The observation equation: set each particle's capacity at these ages (cells, 1)."""


def _exp(exponents: Floats) -> Floats:
    return np.exp(np.clip(exponents, -50, LARGEST_EXPONENT))


@dataclass(frozen=True)
class MaDoubleExponential(StateSpace):
    """`a exp(b k) + c exp(d k)` (Ma 2021, eq. 2 and section 4.1)."""

    start: tuple[float, ...] = (1.97 / NASA_RATED_AH, -0.0027, -0.17 / NASA_RATED_AH, -0.069)
    # W0 = 0.001 is read as a deviation, since as a variance it diverges. R0 = 0.001 is a variance.
    walk_sd: tuple[float, ...] = (0.001 / NASA_RATED_AH, 0.001, 0.001 / NASA_RATED_AH, 0.001)
    measurement_sd: float = sqrt(0.001) / NASA_RATED_AH

    def measure(self, particles: Floats, ages: Floats) -> None:
        a, b, c, d = particles[:, 1:].swapaxes(0, 1)
        particles[:, 0] = a * _exp(b * ages) + c * _exp(d * ages)


@dataclass(frozen=True)
class WuNetwork(StateSpace):
    """`b2 + Σ LW tanh(IW k + b1)` (Wu 2019, eqs. 2 and 18). The states are `b2`, then each unit's `IW`, `b1` and `LW`.

    Wu sets the noise by each state's magnitude, so `walk_sd` is a share of the state. The values are ours.
    With them the filter stays near the siblings' curve, which is what reproduces Wu's table 4.
    """

    walk_sd: tuple[float, ...] = (1e-4,)
    measurement_sd: float = 0.02
    speed_spread: float = 0.0  # of the first input weights, in logs

    def first(self, readings: Floats, normal: Floats) -> Floats:
        particles = super().first(readings, normal)
        particles[:, 2::3] *= np.exp(self.speed_spread * normal[:, :1])
        return particles

    def _walk_scale(self, particles: Floats) -> Floats:
        return np.abs(particles[:, 1:])

    def measure(self, particles: Floats, ages: Floats) -> None:
        particles[:, 0] = particles[:, 1]
        for unit in range(2, self.size, 3):
            particles[:, 0] += particles[:, unit + 2] * np.tanh(particles[:, unit] * ages + particles[:, unit + 1])


@dataclass(frozen=True)
class LaayoujExponential(StateSpace):
    """`a exp(-b t)` (Laayouj 2015, eq. 12). All values are ours. `walk_sd` is a share of the state."""

    start: tuple[float, ...] = (1.0, 0.002)
    walk_sd: tuple[float, ...] = (0.001, 0.05)
    measurement_sd: float = 0.02
    # In logs. That of `b` is wide, so that it suits any unit of age.
    start_spread: tuple[float, ...] = (0.1, log(10))

    def first(self, readings: Floats, normal: Floats) -> Floats:
        particles = super().first(readings, normal)
        particles[:, 1:] *= np.exp(np.array(self.start_spread)[:, None] * normal[:, 1:])
        return particles

    def _walk_scale(self, particles: Floats) -> Floats:
        return np.abs(particles[:, 1:])

    def measure(self, particles: Floats, ages: Floats) -> None:
        particles[:, 0] = particles[:, 1] * _exp(-particles[:, 2] * ages)


@dataclass(frozen=True)
class LiuEmpirical(StateSpace):
    """`C' = eta C + beta1 exp(-beta2 / rest) + w` (Liu 2014, eq. 15 and section 4.3).

    Both noises are Liu's. The start, spread and walk of `eta`, `beta1` and `beta2` (in hours) are ours. `walk_sd` has
    capacity before those three. An unknown or future rest counts as none.
    """

    start: tuple[float, ...] = (0.997, 0.02, 20.0)
    start_sd: tuple[float, ...] = (0.003, 0.02, 10.0)
    walk_sd: tuple[float, ...] = (sqrt(0.0001) / NASA_RATED_AH, 1e-4, 1e-3, 0.5)
    measurement_sd: float = sqrt(0.0001) / NASA_RATED_AH

    def first(self, readings: Floats, normal: Floats) -> Floats:
        particles = super().first(readings, normal)
        particles[:, 0] = readings
        particles[:, 1:] += np.array(self.start_sd)[:, None] * normal[:, 1:]
        return particles

    def move(self, particles: Floats, normal: Floats, steps: Floats, rest_hours: Floats | None = None) -> None:
        particles[:, 1:] += np.array(self.walk_sd[1:])[:, None] * normal[:, 1:]
        self.coast(particles, normal, steps)
        if rest_hours is not None:
            particles[:, 0] += np.abs(particles[:, 2]) * _exp(-np.abs(particles[:, 3]) / np.fmax(rest_hours, 1e-3))

    def coast(self, particles: Floats, normal: Floats, steps: Floats) -> None:
        decay = _exp(steps * np.log(np.maximum(particles[:, 1], 1e-3)))
        particles[:, 0] = decay * particles[:, 0] + self.walk_sd[0] * np.sqrt(steps) * normal[:, 0]
        bound(particles, LARGEST_STATE)
