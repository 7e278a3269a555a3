import numpy as np
import pytest

from app.prognostics import metrics

TRUTH = np.array([40.0, 30, 20, 10])
AGES, LIFE = 100 - TRUTH, 100
PREDICTED = np.array([70.0, 26, 20, 13])


def test_errors_match_sums_worked_out_apart():
    assert metrics.mae(TRUTH, PREDICTED) == 37 / 4
    assert metrics.rmse(TRUTH, PREDICTED) == pytest.approx((925 / 4) ** 0.5)
    assert metrics.r_squared(TRUTH, PREDICTED) == pytest.approx(1 - 925 / 500)
    assert metrics.mase(TRUTH, PREDICTED) == pytest.approx(0.925)


def test_intervals():
    lower, upper = np.array([30.0, 31, 20, 0]), np.array([50.0, 35, 22, 9])
    assert metrics.coverage(TRUTH, lower, upper) == 0.5
    assert metrics.interval_width(lower, upper) == 35 / 4
    assert metrics.interval_width(np.array([np.inf]), np.array([np.inf])) == np.inf


def test_effective_sample_size_runs_from_one_to_all():
    assert metrics.effective_sample_size(np.array([[0.25] * 4, [0, 0, 1, 0]])).tolist() == [4, 1]


def test_prognostic_metrics():
    assert metrics.prognostic_horizon(AGES, LIFE, PREDICTED) == 30
    assert metrics.prognostic_horizon(AGES, LIFE, PREDICTED, alpha=0.01) == 0
    assert metrics.alpha_lambda(TRUTH, PREDICTED).tolist() == [False, True, True, False]
    assert metrics.at_lambda(AGES, LIFE) == 2
    assert metrics.cumulative_relative_accuracy(TRUTH, PREDICTED) == pytest.approx((0.25 + 26 / 30 + 1 + 0.7) / 4)


def test_convergence_of_a_constant_error_is_the_centre_of_a_rectangle():
    assert metrics.convergence(np.array([10.0, 12, 16]), np.full(3, 8.0)) == 5


def test_a_forecast_beyond_the_horizon_scores_worst_and_nothing_scores_nan():
    never = np.full(4, np.inf)
    assert metrics.rmse(TRUTH, never) == metrics.convergence(AGES, never) == np.inf
    assert metrics.cumulative_relative_accuracy(TRUTH, never) == 0
    assert np.isnan(metrics.mae(TRUTH[:0], TRUTH[:0]))


def test_detection_counts_a_run_of_rises_once():
    capacities = np.array([0.9, 0.89, 0.896, 0.902, 0.89, 0.893, 0.88, 0.9, 0.89])
    detected = np.isin(np.arange(9), [3, 5, 6])
    counts = metrics.detection(capacities, detected)
    assert counts == metrics.Detection(hits=1, misses=1, sound_alarms=2, false_alarms=1, readings=9)
    pooled = counts + counts
    assert (pooled.precision, pooled.recall, pooled.accuracy) == pytest.approx((2 / 3, 1 / 2, 7 / 9))


def test_log_scores_treat_half_and_twice_alike_and_cap_an_open_bound():
    lower, median, upper = np.array([[25, 50, 80], [125, 200, 400], [100, np.inf, np.inf]]).T
    scores = metrics.log_scores(100, lower, median, upper)
    assert scores.bias == pytest.approx(np.log([0.5, 2, 10]))
    assert scores.wis[:2] == pytest.approx((np.log(2) / 2 + 0.05 * np.log(3.2) + np.log(1.25)) / 1.5)
    assert (scores.covered.tolist(), scores.sooner.tolist()) == ([False, False, True], [False, True, False])
    assert metrics.log_scores(100, lower, median, upper, cut_off=100).wis[1:].tolist() == [0, 0]
