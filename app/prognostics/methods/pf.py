"""The textbook filter of Ma et al. 2021 and Wu et al. 2019."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

from app.prognostics.method import parameter
from app.prognostics.parts import pf_u
from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import PF_U, Predictor
from app.prognostics.parts.published.models import MaDoubleExponential
from app.prognostics.parts.published.plain_filter import PlainFilter, resample
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


@dataclass(frozen=True)
class PfParams(FilterParams):
    pf_u: bool = parameter(True, PF_U)

    @property
    def state_names(self) -> tuple[str, ...]:
        return "a", "b", "c", "d"


P = TypeVar("P", bound=PfParams)


class MaMethod(PaperMethod[P]):
    def ma_filter(self, params: P) -> PlainFilter:
        return PlainFilter.of(MaDoubleExponential(), resample, params)


class Pf(MaMethod[PfParams]):
    name = "pf"
    description = "Bootstrap particle filter on a double exponential, with PF-U (Ma 2021)."
    params_type = PfParams
    published: ClassVar = {"particles": pf_u.PARTICLES}

    def compose(self, params: PfParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return self.ma_filter(params)
        return ParticleFilter(DoubleExponential(), bootstrap, params, learned)
