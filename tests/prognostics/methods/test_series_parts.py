"""The time-series parts against statsmodels."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import burg as their_burg
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import ArmaProcess

from app.prognostics.parts.series import acceleration
from app.prognostics.parts.series.arima import Arima
from app.prognostics.parts.series.autoregression import Autoregression, burg, least_squares
from app.prognostics.parts.series.linear import LinearModel, stable


def simulated(ar=(), ma=(), count=400):
    process = ArmaProcess.from_coeffs(list(ar), list(ma))
    return process.generate_sample(count, distrvs=np.random.default_rng(2).standard_normal, burnin=100)


@pytest.mark.parametrize("order", [1, 4, 10])
def test_ar_coefficients(order):
    series = simulated([0.5, -0.3])
    assert burg(series, [order]) == pytest.approx(their_burg(series, order, demean=False)[0])
    assert least_squares(series, [order]) == pytest.approx(AutoReg(series, order, trend="n").fit().params)


@pytest.mark.parametrize("estimator", [burg, least_squares])
@pytest.mark.parametrize("ar", [[0.7], [0.5, -0.3, 0.4], [0.2, 0, 0, 0, 0, 0.5]])
def test_the_order_chosen(estimator, ar):
    series = simulated(ar, count=1000)
    assert len(estimator(series, range(1, 11))) == len(ar_select_order(series, 10, "aic", trend="n").ar_lags)


def test_an_ar_forecast():
    series = simulated([0.5, -0.3])
    mean, _, _ = Autoregression(least_squares, 2, differenced=False).fit(series).project(series, 20)
    assert mean[1:] == pytest.approx(AutoReg(series, 2, trend="n").fit().forecast(20))


@pytest.mark.parametrize(("ar", "differences", "ma"), [([0.5], 2, [0.4]), ([], 1, [-0.6, 0.2]), ([0.6, -0.3], 1, [])])
def test_an_arima_fit_and_its_forecast(ar, differences, ma):
    series = simulated(ar, ma) + (0.3 if differences == 1 else 0)
    for _ in range(differences):
        series = np.cumsum(series)
    theirs = ARIMA(series, order=(len(ar), differences, len(ma)), trend="t" if differences == 1 else "n").fit()
    ours = Arima(len(ar), differences, len(ma)).fit(series)
    assert [*ours.ar, *ours.ma] == pytest.approx([*theirs.arparams, *theirs.maparams], abs=0.02)

    mean, variance, _ = ours.project(series, 30)
    expected = theirs.get_forecast(30)
    assert np.sqrt(variance[1:]) == pytest.approx(expected.se_mean, rel=0.03)
    assert (np.abs(mean[1:] - expected.predicted_mean) < 0.05 * expected.se_mean).all()


def test_a_projection_shorter_than_the_model():
    model = LinearModel(1, np.array([0.5, 0.25]), 1.0, np.zeros(3), 2.0)
    mean, variance, constant_effect = model.project(np.array([0.0, 4, 6]), 1)
    assert np.array([mean, variance, constant_effect]) == pytest.approx(np.array([[6, 9], [0, 4], [0, 1]]))


def test_only_an_explosive_root_is_moved():
    assert stable(np.array([0.5, -0.3])).tolist() == [0.5, -0.3]
    assert stable(np.array([-1.0, 2.0])) == pytest.approx([0.5, 0.5])  # roots 1 and -2 become 1 and -1/2


def test_the_factor_is_lius_and_is_recovered_from_outcomes():
    a, b, steps = 2e-6, 100, np.arange(1, 201)
    outcomes = np.cumprod(1 / (1 + a * (steps + b)))
    fitted = acceleration.from_outcomes(np.zeros(200), steps * 1.0, np.ones(200), outcomes)
    assert (fitted.growth, fitted.offset / fitted.growth) == pytest.approx((a, b), rel=0.01)
    assert fitted.factors(0, 1.0, 200)[1:] == pytest.approx(outcomes, rel=1e-4)


def test_a_cells_own_factor_needs_fade_that_speeds_up():
    ages = np.arange(100.0)
    assert acceleration.from_history(ages, np.exp(-1e-5 * ages**2)).growth == pytest.approx(2e-5)
    assert acceleration.from_history(ages, 1 - 0.02 * np.sqrt(ages)).growth == 0
