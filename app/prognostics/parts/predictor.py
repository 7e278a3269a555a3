"""What the parts add up to, and the parameters that they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.prognostics.method import Params, parameter
from app.prognostics.parts.siblings import Curves
from app.prognostics.records import Flags, Floats, Learned, Records

PF_U = "Detect regeneration by a U test on a particle filter, and there forecast from two readings earlier."


def rate_uncertainty(default: float) -> Any:
    """Each default was chosen for the coverage of 90 % intervals over the public fleets."""
    description = "Deviation of the log of the future fade rate about the model's. 0 trusts the model."
    return parameter(default, description, ge=0, le=2)


@dataclass(frozen=True)
class PaperParams(Params):
    particles: int = parameter(500, "Particles in the filter, and paths in a forecast.", ge=50, le=5000)
    pf_u: bool = parameter(False, PF_U)
    rate_uncertainty: float = rate_uncertainty(0.45)
    as_published: bool = parameter(False, "Run the method as its paper prints it. It changes other defaults too.")

    def __post_init__(self) -> None:
        """Subclasses check their parameters here, and raise ValueError."""

    def check_as_published(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None and not self.as_published:
                raise ValueError(f"{name} belongs to the paper's own filter. Add as_published, or leave {name} out.")


class Predictor(ABC):
    """Follows a batch of cells and simulates their ends of life."""

    @property
    @abstractmethod
    def warm_up(self) -> int:
        """How many readings a forecast needs."""

    @abstractmethod
    def start(self) -> Records:
        """State (1,) of a cell with no readings."""

    @abstractmethod
    def step(self, states: Records, observations: Records) -> None:
        """Take in one observation a cell, writing over the states."""

    @abstractmethod
    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        """Ages (cells, paths) at which simulated paths reach the threshold. Past `last_ages` they may be infinite."""

    @abstractmethod
    def learn(self, curves: Curves) -> Learned | None:
        """Starting parameters from siblings."""


def joined(**parts: Records) -> Records:
    """One state (1,) with a field for each part."""
    state = np.zeros(1, [(name, part.dtype, part.shape[1:]) for name, part in parts.items()])
    for name, part in parts.items():
        state[name] = part
    return state


def step_some(step: Callable[[Records, Records], None], states: Records, observations: Records, rows: Flags) -> None:
    """Apply a step that writes over its states, to these rows only."""
    if rows.all():
        step(states, observations)
    elif rows.any():
        some = states[rows]
        step(some, observations[rows])
        states[rows] = some
