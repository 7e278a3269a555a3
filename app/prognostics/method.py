"""What a forecasting method must provide: pure functions over batches of immutable state."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from app.prognostics.background import Background
from app.prognostics.records import Floats, Learned, Records, Sibling

MAX_HORIZON = 100_000


def parameter(default: Any, description: str, **bounds: float) -> Any:
    """A parameter's field. `bounds` (ge, gt, le, lt) are checked by the API and shown in its schema."""
    return field(default=default, metadata={"description": description, **bounds})


@dataclass(frozen=True)
class Params:
    """Parameters of every method. A method adds its own in a subclass."""

    seed: int = parameter(0, "Seed of all random draws.", ge=0, le=2**31 - 1)
    horizon: int = parameter(20_000, "How far a forecast looks ahead, in the cohort's age unit.", ge=1, le=MAX_HORIZON)


@dataclass(frozen=True)
class Situation:
    """Where each cell of a batch stands when it is forecast."""

    estimates: Records  # (cells,) of ESTIMATE; RUL counts from their age
    summaries: Floats  # (cells, summary size)
    thresholds: Floats  # (cells,)
    backgrounds: Sequence[Background] = ()  # one for each cell, or none

    @property
    def unshifted_thresholds(self) -> Floats:
        """The thresholds on the scale of the readings that `step` was given."""
        shift: Floats = self.estimates["shift"]
        return self.thresholds - shift


P = TypeVar("P", bound=Params)


class Method(ABC, Generic[P]):
    """Every cell is tracked by the same filter; a method decides how it is forecast.

    `step` sees only readings that the tracker found usable, with level shifts taken out. The defaults suit a
    method with no state of its own.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    params_type: type[P]
    # Raise it when stored state changes its meaning but not its layout; cells are then replayed.
    state_version: ClassVar[int] = 1
    # Whether `start` or `step` use what was learned, so that learning must replay the cells.
    learning_changes_state: ClassVar[bool] = True
    # Whether `step` does anything. If not, the engine spares itself a call for each reading.
    keeps_state: ClassVar[bool] = True

    def start(self, params: P, learned: Learned | None) -> Records:
        """State (1,) of a cell with no readings. Its dtype holds plain numbers and depends on `params` alone."""
        return np.zeros(1, [("unused", "?")])

    def step(
        self, states: Records, observations: Records, params: P, learned: Learned | None
    ) -> tuple[Records, Floats | None]:
        """New states, and where `detects_regeneration`, the size of each regeneration that starts here (or 0)."""
        return states, None

    def detects_regeneration(self, params: P) -> bool:
        """Whether `step` reports regeneration, in place of the tracker."""
        return False

    @abstractmethod
    def forecast(self, states: Records, situation: Situation, params: P, learned: Learned | None) -> Floats:
        """RUL at `quantiles.PROBABILITIES`, (cells, probabilities). A row of NaN means warming up."""

    def learn(self, siblings: Sequence[Sibling], params: P) -> Learned | None:
        """Plain arrays that hold what these cells teach, or None if they teach nothing."""
        return None
