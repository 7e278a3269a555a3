"""ND-AR, the nonlinear degradation AR model of Liu et al. 2012."""

from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.series.autoregression import Autoregression, burg
from app.prognostics.parts.series.forecaster import ArParams, Forecaster
from app.prognostics.records import Learned


class NdAr(PaperMethod[ArParams]):
    name = "nd_ar"
    description = "The ar forecast times a fitted factor for fade that speeds up (Liu 2012)."
    params_type = ArParams
    learning_changes_state = False

    def compose(self, params: ArParams, learned: Learned | None) -> Predictor:
        return Forecaster(Autoregression(burg, params.order, params.differenced), params, learned, accelerated=True)
