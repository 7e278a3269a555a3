"""PF-AR, of Ma et al. 2021."""

from dataclasses import dataclass, field
from typing import ClassVar

from app.prognostics.method import parameter
from app.prognostics.methods.pf import MaMethod, Pf, PfParams
from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.guided_filter import GuidedFilter
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.predictor import PF_U, Predictor
from app.prognostics.parts.published.guided import PlainGuidedFilter
from app.prognostics.parts.published.series import PlainForecaster
from app.prognostics.parts.series.forecaster import AR_FIT, DIFFERENCED, ArFit, ArParams, Forecaster
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


@dataclass(frozen=True)
class PfArParams(ArParams, PfParams):
    pf_u: bool = parameter(True, PF_U)
    differenced: bool = parameter(False, DIFFERENCED)
    ar_fit: ArFit = field(default="least_squares", metadata={"description": AR_FIT})


class PfAr(MaMethod[PfArParams]):
    name = "pf_ar"
    description = "The pf filter carried forward on a least-squares AR forecast, with PF-U (Ma 2021)."
    params_type = PfArParams
    published: ClassVar = Pf.published

    def compose(self, params: PfArParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            guide = PlainForecaster(params.autoregression, params)
            return PlainGuidedFilter(self.ma_filter(params), guide, residual_noise=True)
        return GuidedFilter(
            ParticleFilter(DoubleExponential(), bootstrap, params, learned),
            Forecaster(params.autoregression, params, learned),
            residual_noise=True,
        )
