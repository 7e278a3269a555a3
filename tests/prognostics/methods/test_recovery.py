"""Each method recovers the truth on data from its own model."""

import numpy as np
import pytest

from app.prognostics.parts.fade.double_exponential import DoubleExponential
from app.prognostics.parts.fade.empirical import LOG_GAIN
from app.prognostics.parts.fade.fitting import fit
from app.prognostics.parts.fade.network import Network
from tests.shared_data import observations

AGES = np.arange(1.0, 301)
SEEN, LIFE = 200, 300


def double_exponential(ages):
    return 1.02 * np.exp(-4e-4 * ages) - 0.02 * np.exp(7e-3 * ages)


def network(ages):
    return 0.7 - 0.1 * np.tanh(ages / 150) - 0.3 * np.tanh(ages / 150 - 2.3)


def exponential(ages):
    return np.exp(-1e-3 * ages)


def accelerated(ages):
    return np.exp(-2e-4 * ages - 2.5e-6 * ages**2)


def line(ages):
    return 1 - 1e-3 * ages


def seen(curve, seed=0):
    return observations(AGES[:SEEN], curve(AGES[:SEEN]) + np.random.default_rng(seed).normal(0, 0.001, SEEN))


def assert_recovers(cell, curve, tolerance):
    lower, median, upper = cell.read(seen(curve)).rul(curve(LIFE))
    assert lower < LIFE - SEEN < upper
    assert median == pytest.approx(LIFE - SEEN, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("pf", double_exponential),
        ("pf_ar", exponential),  # what an AR model of capacity with no constant settles into
        ("nn_pf", network),
        ("nn_bat_pf", network),
        ("exp_pf", exponential),
        ("empirical_pf", exponential),
        ("ar", line),
        ("ar_rpf", line),
        ("nd_ar", accelerated),
        ("nd_ar_rpf", accelerated),
        ("arima", line),
    ],
)
def test_from_a_cells_own_history_and_from_siblings(name, curve, bare):
    assert_recovers(bare(name, rate_uncertainty=0), curve, 0.35 if curve is network else 0.2)
    siblings = [(AGES * stretch, curve(AGES)) for stretch in (0.9, 1, 1.1)]
    assert_recovers(bare(name, siblings, rate_uncertainty=0), curve, 0.2)


@pytest.mark.parametrize("name", ["pf", "nn_pf", "nn_bat_pf", "nd_ar", "nd_ar_rpf"])
def test_siblings_show_a_knee_that_a_cells_own_past_does_not(name, bare):
    def knee(ages):
        return 1 - 1e-4 * ages - 1e-3 * np.exp(ages / 55)

    early, siblings = seen(knee)[:100], [(AGES * stretch, knee(AGES)) for stretch in (0.9, 1, 1.1)]
    assert bare(name).read(early).rul(knee(LIFE))[1] > 300
    assert bare(name, siblings).read(early).rul(knee(LIFE))[1] == pytest.approx(200, rel=0.25)


@pytest.mark.parametrize(("name", "options"), [("ar", {}), ("arima", {"differences": 1, "ma_order": 0})])
def test_intervals_hold_the_truth_nine_times_in_ten_on_ar_data(name, options, bare):
    generator, held = np.random.default_rng(0), []
    for _ in range(80):
        shocks = np.convolve(generator.normal(0, 0.002, 600), (-0.4) ** np.arange(20))[:600]
        capacities = 1 + np.cumsum(shocks - 0.002)
        cell = bare(name, rate_uncertainty=0, horizon=1000, **options).read(observations(range(60), capacities[:60]))
        lower, _, upper = cell.rul(0.7)
        held.append(lower <= np.argmax(capacities <= 0.7) - 59 <= upper)
    assert 0.8 <= np.mean(held) <= 0.98


def test_the_empirical_model_learns_what_a_rest_gives_back(bare):
    rests = np.where(np.arange(200) % 10 == 9, 100.0, 1.0)
    capacities = [1.0]
    for rest in rests[1:]:
        capacities.append(0.995 * capacities[-1] + 0.04 * np.exp(-10 / rest))
    history = observations(AGES[:200], capacities)
    history["rest_hours"] = rests
    state = bare("empirical_pf", min_noise_sd=0.002).read(history).state["predictor"][0]
    gain, rest_scale = np.exp(state["particles"][LOG_GAIN : LOG_GAIN + 2])
    assert state["weights"] @ (gain * np.exp(-rest_scale / 100)) == pytest.approx(0.04 * np.exp(-0.1), rel=0.15)


@pytest.mark.parametrize(
    ("model", "curve"), [(DoubleExponential(), double_exponential), (Network(2), network), (Network(3), network)]
)
def test_a_fit_finds_a_curve_of_its_own_kind(model, curve):
    assert model.curve(fit(model, AGES, curve(AGES)), AGES) == pytest.approx(curve(AGES), abs=0.001)


@pytest.mark.parametrize("name", ["exp_pf", "ar", "ar_rpf"])
def test_rul_counts_from_the_trackers_age_and_allows_for_its_shift(name, bare):
    cell = bare(name, rate_uncertainty=0).read(seen(line))
    assert cell.rul(0.7, age=SEEN + 30)[1] == pytest.approx(cell.rul(0.7)[1] - 30)
    assert cell.rul(0.75, shift=0.05) == pytest.approx(cell.rul(0.7))


def test_a_network_learned_with_other_units_starts_cold(bare):
    cell = bare("nn_pf", hidden_units=3)
    cell.learned = bare("nn_pf", [(AGES, network(AGES))]).learned
    assert cell.read(seen(network)[:20]).rul(0.7) == bare("nn_pf", hidden_units=3).read(seen(network)[:20]).rul(0.7)
