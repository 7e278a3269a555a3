"""How the methods that refit a time series follow a cell. Tuned and printed, they differ only in forecasting."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from app.prognostics.method import parameter
from app.prognostics.parts import history
from app.prognostics.parts.predictor import PaperParams, Predictor, joined, rate_uncertainty
from app.prognostics.parts.series.linear import LinearModel
from app.prognostics.records import Floats, Records


@dataclass(frozen=True)
class SeriesParams(PaperParams):
    window: int = parameter(200, "Readings kept. A longer history is thinned evenly.", ge=30, le=1000)
    rate_uncertainty: float = rate_uncertainty(0.65)


class SeriesModel(Protocol):
    @property
    def warm_up(self) -> int: ...

    def fit(self, capacities: Floats) -> LinearModel: ...


@dataclass(frozen=True)
class SeriesRecorder(Predictor):
    """Keeps a cell's capacities, for a model to be fitted to."""

    model: SeriesModel
    params: SeriesParams

    @property
    def warm_up(self) -> int:
        return self.model.warm_up

    def start(self) -> Records:
        return history.start(self.params.window, channels=1)

    def step(self, states: Records, observations: Records) -> None:
        history.append(states, observations["age"], observations["capacity"][:, None])


Filter = TypeVar("Filter", bound=Predictor)
Guide = TypeVar("Guide", bound=SeriesRecorder)


@dataclass(frozen=True)
class FilterRecorder(Predictor, Generic[Filter, Guide]):
    """Steps a filter, and keeps its estimates beside the capacities for the series that will guide it."""

    filter: Filter
    guide: Guide
    # Ma's eqs. 17 and 18: add noise like the past differences between the filter and the AR model.
    residual_noise: bool = False

    @property
    def warm_up(self) -> int:
        return max(self.filter.warm_up, self.guide.warm_up)

    def start(self) -> Records:
        return joined(filter=self.filter.start(), history=history.start(self.guide.params.window, channels=2))

    def step(self, states: Records, observations: Records) -> None:
        self.filter.step(states["filter"], observations)
        values = np.stack([observations["capacity"], states["filter"]["capacity"]], axis=-1)
        history.append(states["history"], observations["age"], values)
