"""The AR model of Liu et al. 2012."""

from typing import ClassVar

from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.series import PlainForecaster
from app.prognostics.parts.series.forecaster import ArParams, Forecaster
from app.prognostics.records import Learned


class Ar(PaperMethod[ArParams]):
    name = "ar"
    description = "Autoregression by Burg's method, with its order by AIC (Liu 2012)."
    params_type = ArParams
    learning_changes_state = False
    published: ClassVar = {"order": 4, "differenced": False}

    def compose(self, params: ArParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return PlainForecaster(params.autoregression, params)
        return Forecaster(params.autoregression, params, learned)
