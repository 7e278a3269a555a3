"""Support vector regression, Ma's comparison. The paper gives no settings; this is a line of capacity against age."""

import numpy as np
from sklearn.svm import SVR

from app.prognostics.parts import history
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.recording import SeriesParams
from app.prognostics.parts.series.autoregression import Autoregression, burg
from app.prognostics.parts.series.forecaster import Forecaster
from app.prognostics.records import Floats, Learned, Records

TUBE = 0.005  # misses smaller than this share of rated capacity cost nothing: about NASA's noise


class _Line(Forecaster):
    """Keeps a history as the time-series methods do, and replaces their forecast."""

    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        lives = np.full((len(states), 1), np.inf)
        for row, state in enumerate(states):
            ages, (capacities,) = history.evenly_spaced(state)
            line = SVR(kernel="linear", epsilon=TUBE).fit(ages[:, None] / ages[-1], capacities)
            if (slope := line.coef_[0, 0] / ages[-1]) < 0:
                lives[row] = ages[-1] + (thresholds[row] - capacities[-1]) / slope
        return lives


class Svr(PaperMethod[SeriesParams]):
    name = "svr"
    description = "The slope of a linear support vector regression, from the latest reading."
    params_type = SeriesParams

    def compose(self, params: SeriesParams, learned: Learned | None) -> Predictor:
        return _Line(Autoregression(burg, 1, True), params, learned)
