"""ND-AR, the nonlinear degradation AR model of Liu et al. 2012."""

from dataclasses import dataclass
from typing import ClassVar

from app.prognostics.method import parameter
from app.prognostics.methods.ar import Ar
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.series import PlainForecaster
from app.prognostics.parts.series.forecaster import ArParams, Forecaster
from app.prognostics.records import Learned


@dataclass(frozen=True)
class NdArParams(ArParams):
    a: float | None = parameter(None, "Of the factor 1 / (1 + a (k + b)) on step k. Null fits it.", ge=0, le=0.01)
    b: float | None = parameter(None, "Of the same factor, in steps. Set it together with a.", ge=0, le=100_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.a is None) != (self.b is None) or (self.as_published and self.a is None):
            raise ValueError("a and b are fitted together or not at all, and not with as_published. Give both.")

    def forecaster(self, learned: Learned | None) -> Forecaster:
        factor = None if self.a is None or self.b is None else (self.a, self.b)
        return Forecaster(self.autoregression, self, learned, accelerated=True, fixed_factor=factor)

    def plain_forecaster(self) -> PlainForecaster:
        return PlainForecaster(self.autoregression, self, self.a or 0, self.b or 0)


class NdAr(PaperMethod[NdArParams]):
    name = "nd_ar"
    description = "The ar forecast times a fitted factor for fade that speeds up (Liu 2012)."
    params_type = NdArParams
    learning_changes_state = False
    published: ClassVar = {**Ar.published, "a": 1.5e-7, "b": 100.0}

    def compose(self, params: NdArParams, learned: Learned | None) -> Predictor:
        return params.plain_forecaster() if params.as_published else params.forecaster(learned)
