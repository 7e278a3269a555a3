"""The textbook filter of Ma et al. 2021 and Wu et al. 2019."""

from dataclasses import dataclass

from app.prognostics.method import parameter
from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import PF_U, Predictor
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


@dataclass(frozen=True)
class PfParams(FilterParams):
    pf_u: bool = parameter(True, PF_U)


class Pf(PaperMethod[PfParams]):
    name = "pf"
    description = "Bootstrap particle filter on a double exponential, with PF-U (Ma 2021)."
    params_type = PfParams

    def compose(self, params: PfParams, learned: Learned | None) -> Predictor:
        return ParticleFilter(DoubleExponential(), bootstrap, params, learned)
