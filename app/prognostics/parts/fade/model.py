"""What a fade model provides, and the scale of its random walk.

Each model is held about the present age, with the present capacity as its first state. The curves are the papers',
but a step in a rate then bends the future without moving the present, and no state depends on where age began.
"""

from abc import ABC, abstractmethod

import numpy as np

from app.prognostics.records import Floats

# These were chosen together, for error and coverage over the public fleets.
LEVEL_WALK = 0.06  # deviation of capacity, by the root of the capacity lost
RATE_WALK = 1.0  # deviation of the fade rate as a share of the pace, by the root of the growth in log age
SHAPE_WALK = 0.5  # relative deviation of the other parameters, by the root of the capacity lost
LEARNED_RATE_WALK = 0.2  # in place of RATE_WALK, where siblings have already shown how the rate changes


class Stride:
    """A step forward in age. Its noise is scaled by the cell's own fade, so units and spacing do not matter.

    Arrays are `column`s. `pace` is the mean capacity lost per unit of age over `span`, which ends with this stride.
    `noise` multiplies every deviation, and `learned` says whether the particles started from siblings.
    """

    def __init__(self, gap: Floats, span: Floats, pace: Floats, noise: float, learned: bool):
        self.gap, self.span, self.pace, self.learned = gap, span, pace, learned
        root_loss = np.sqrt(np.minimum(pace * gap, 1.0))
        self.level_sd = noise * LEVEL_WALK * root_loss
        self.shape_sd = noise * SHAPE_WALK * root_loss
        self.rate_sd = noise * (LEARNED_RATE_WALK if learned else RATE_WALK) * pace * np.sqrt(gap / span)


class FadeModel(ABC):
    """Particles are (cells, states, particles). `walk` and `advance` write over them."""

    # States at age 0 when there are no siblings. The filter sets the first from the first reading.
    cold_start: tuple[float, ...]
    # The states that are per unit of age.
    rates: tuple[int, ...]

    def scatter(self, particles: Floats, normal: Floats) -> None:  # noqa: B027
        """Spread the starting states that neither siblings nor the walk would."""

    @abstractmethod
    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        """The random walk of every state but capacity. `normal` has the shape of the particles."""

    @abstractmethod
    def advance(self, particles: Floats, gap: Floats) -> None:
        """Follow each particle's curve, with no noise."""

    def rest(self, particles: Floats, rest_hours: Floats, readings: Floats) -> None:  # noqa: B027
        """Add what the rest before a reading gave back. `readings` counts those before it; both are columns."""

    @abstractmethod
    def guesses(self) -> list[tuple[float, ...]]:
        """States from which to start fitting a curve whose ages run from 0 to 1. A fit keeps their signs."""

    def move(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        self.walk(particles, stride, normal)
        self.advance(particles, stride.gap)
        capacity = particles[:, 0]
        capacity += stride.level_sd * normal[:, 0]

    def curve(self, states: Floats, ages: Floats) -> Floats:
        """Capacity at these ages, from the states at age 0."""
        particles = np.repeat(states[None, :, None], len(ages), axis=-1)
        self.advance(particles, ages[None])
        capacities: Floats = particles[0, 0]
        return capacities


def bound(values: Floats, limit: Floats | float) -> Floats:
    """Hold values within a limit of zero, in place."""
    return values.clip(-limit, limit, out=values)
