"""The ARIMA model of Laayouj and Jamouli 2015."""

from dataclasses import dataclass

from app.prognostics.method import parameter
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.series import PlainForecaster
from app.prognostics.parts.recording import SeriesParams
from app.prognostics.parts.series.arima import Arima
from app.prognostics.parts.series.forecaster import Forecaster
from app.prognostics.records import Learned


@dataclass(frozen=True)
class ArimaParams(SeriesParams):
    ar_order: int = parameter(1, "Autoregressive terms, p.", ge=0, le=5)
    differences: int = parameter(2, "How many times capacity is differenced, d.", ge=0, le=2)
    ma_order: int = parameter(1, "Moving-average terms, q.", ge=0, le=3)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ar_order == self.differences == 0:
            raise ValueError("With ar_order and differences both 0 the model cannot follow a trend. Raise one of them.")


class ArimaMethod(PaperMethod[ArimaParams]):
    name = "arima"
    description = "ARIMA(p, d, q), by default (1, 2, 1), which follows the recent slope (Laayouj 2015)."
    params_type = ArimaParams
    learning_changes_state = False

    def compose(self, params: ArimaParams, learned: Learned | None) -> Predictor:
        model = Arima(params.ar_order, params.differences, params.ma_order)
        return PlainForecaster(model, params) if params.as_published else Forecaster(model, params, learned)
