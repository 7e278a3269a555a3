"""ND-AR-RPF, of Liu et al. 2014."""

from dataclasses import dataclass
from typing import ClassVar

from app.prognostics.methods.empirical_pf import EmpiricalParams
from app.prognostics.methods.nd_ar import NdAr, NdArParams
from app.prognostics.parts.fade.empirical import Empirical
from app.prognostics.parts.guided_filter import GuidedFilter
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.guided import PlainGuidedFilter
from app.prognostics.parts.published.plain_filter import regularise
from app.prognostics.parts.updates import regularised
from app.prognostics.records import Learned


@dataclass(frozen=True)
class NdArRpfParams(NdArParams, EmpiricalParams):
    """Those of the guide and of the filter."""


class NdArRpf(PaperMethod[NdArRpfParams]):
    name = "nd_ar_rpf"
    description = "The empirical_pf model in a regularised filter, carried forward on the nd_ar forecast (Liu 2014)."
    params_type = NdArRpfParams
    published: ClassVar = NdAr.published

    def compose(self, params: NdArRpfParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return PlainGuidedFilter(params.plain_filter(regularise), params.plain_forecaster())
        return GuidedFilter(ParticleFilter(Empirical(), regularised, params, learned), params.forecaster(learned))
