"""ND-AR-RPF, of Liu et al. 2014."""

from app.prognostics.parts.fade.empirical import Empirical
from app.prognostics.parts.guided_filter import GuidedFilter, GuidedParams
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.series.autoregression import Autoregression, burg
from app.prognostics.parts.series.forecaster import Forecaster
from app.prognostics.parts.updates import regularised
from app.prognostics.records import Learned


class NdArRpf(PaperMethod[GuidedParams]):
    name = "nd_ar_rpf"
    description = "The empirical_pf model in a regularised filter, carried forward on the nd_ar forecast (Liu 2014)."
    params_type = GuidedParams

    def compose(self, params: GuidedParams, learned: Learned | None) -> Predictor:
        return GuidedFilter(
            ParticleFilter(Empirical(), regularised, params, learned),
            Forecaster(Autoregression(burg, params.order, params.differenced), params, learned, accelerated=True),
        )
