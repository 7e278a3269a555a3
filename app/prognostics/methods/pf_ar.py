"""PF-AR, of Ma et al. 2021."""

from dataclasses import dataclass

from app.prognostics.method import parameter
from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.guided_filter import GuidedFilter, GuidedParams
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.predictor import PF_U, Predictor
from app.prognostics.parts.series.autoregression import Autoregression, least_squares
from app.prognostics.parts.series.forecaster import DIFFERENCED, Forecaster
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


@dataclass(frozen=True)
class PfArParams(GuidedParams):
    pf_u: bool = parameter(True, PF_U)
    differenced: bool = parameter(False, DIFFERENCED)


class PfAr(PaperMethod[PfArParams]):
    name = "pf_ar"
    description = "The pf filter carried forward on a least-squares AR forecast, with PF-U (Ma 2021)."
    params_type = PfArParams

    def compose(self, params: PfArParams, learned: Learned | None) -> Predictor:
        return GuidedFilter(
            ParticleFilter(DoubleExponential(), bootstrap, params, learned),
            Forecaster(Autoregression(least_squares, params.order, params.differenced), params, learned),
            residual_noise=True,
        )
