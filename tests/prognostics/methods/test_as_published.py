"""The methods as their papers print them."""

from copy import copy

import numpy as np
import pytest

from app.errors import Invalid
from app.pipeline.params import parse_params
from app.prognostics.methods.registry import METHODS
from app.prognostics.parts.series.autoregression import Autoregression, burg
from tests.prognostics.methods.test_contract import fading, paper_methods
from tests.shared_data import fleet_readings, observations

pytestmark = pytest.mark.filterwarnings("error")
KNEE = np.linspace(1, 160, 40), 1 - 0.6 * np.linspace(0, 1, 40) ** 3


def test_the_papers_values_are_defaults_that_the_user_can_override():
    printed, tuned = parse_params("nd_ar_rpf", {"as_published": True, "order": 2}), parse_params("nd_ar_rpf", {})
    assert (printed.a, printed.b, printed.order, printed.differenced, printed.rate_uncertainty) == (
        1.5e-7,
        100,
        2,
        False,
        0,
    )
    assert (tuned.a, tuned.order, tuned.differenced, tuned.rate_uncertainty) == (None, 0, True, 0.65)
    assert [parse_params(name, {"as_published": True}).particles for name in ("pf", "nn_pf", "ar_rpf")] == [
        200,
        100,
        500,
    ]


@pytest.mark.parametrize(
    ("name", "params", "cure"),
    [
        ("pf", {"start": [1, 0, 0, 0]}, "Add as_published"),
        ("ar_rpf", {"eta": 0.99}, "Add as_published"),
        ("pf_ar", {"as_published": True, "start": [1]}, "each of a, b, c, d"),
        ("ar_rpf", {"as_published": True, "walk_sd": [-1, 0, 0, 0]}, "each of capacity, eta"),
        ("nd_ar", {"a": 1e-6}, "Give both"),
        ("ar", {"ar_fit": "best"}, "least_squares"),
    ],
)
def test_a_wrong_setting_names_its_cure(name, params, cure):
    with pytest.raises(Invalid) as refusal:
        parse_params(name, params)
    assert cure in refusal.value.detail


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("pf", {"start": (1, -0.001, 0, 0)}),
        ("pf", {"walk_sd": (1e-4,) * 4}),
        ("exp_pf", {"measurement_sd": 0.001}),
        ("exp_pf", {"measurement_sd": 0.001, "as_published": False}),
        ("empirical_pf", {"beta1": 0.1}),
        ("empirical_pf", {"beta2": 1}),
        ("nd_ar", {"a": 1e-4, "b": 5}),
        ("nd_ar", {"a": 1e-4, "b": 5, "as_published": False}),
        ("ar", {"ar_fit": "least_squares"}),
        ("nn_bat_pf", {"bat_tolerance": 0}),
    ],
)
def test_each_setting_changes_the_forecast(name, setting, bare):
    history, base = fading(14), {"as_published": setting.get("as_published", True), "particles": 50}
    history["rest_hours"][7] = 30
    default, changed = (bare(name, **options).read(history).quantiles(0.9) for options in (base, base | setting))
    assert not np.array_equal(default, changed)


@paper_methods
def test_only_wus_networks_learn_from_siblings(name, bare):
    assert (bare(name, [KNEE], as_published=True).learned is not None) == name.startswith("nn_")


@paper_methods
def test_a_cell_is_finite_on_hard_series_and_the_same_in_any_batch(name, bare):
    cell, count = bare(name, as_published=True, particles=50, horizon=60), np.arange(13.0)
    histories = [fading(13), observations(1e6 + count, 2 * (count % 2)), observations(count * 1000, np.zeros(13))]
    cells = [copy(cell).read(history) for history in histories]
    states = np.repeat(cell.state, 3)
    for readings in np.array(histories).T:
        states, _ = METHODS[name].step(states, readings, cell.params, None)
    assert states.tobytes() == b"".join(each.state.tobytes() for each in cells)
    alone = [each.quantiles(0.9) for each in cells]
    assert all(ruls[0] >= 0 and (ruls[1:] >= ruls[:-1]).all() for ruls in alone)
    np.testing.assert_array_equal(cell.forecast(states, 0.9, [each.age for each in cells]), alone)


def test_nd_ar_is_the_printed_recursion(bare):
    history = fading(40)
    ar, series = Autoregression(burg, 4, differenced=False).fit(history["capacity"]).ar, list(history["capacity"])
    while series[-1] > 0.7:
        series.append(ar @ series[:-5:-1] / (1 + 2e-5 * (len(series) - 39 + 10)))
    _, median, _ = bare("nd_ar", as_published=True, a=2e-5, b=10).read(history).rul(0.7)
    assert median == pytest.approx(len(series) - 40.5, abs=0.7)


@pytest.mark.parametrize(
    ("name", "setting"),
    [("empirical_pf", {"eta": 0.996}), ("exp_pf", {}), ("ar_rpf", {"ar_fit": "least_squares"}), ("pf_ar", {})],
)
def test_an_exponential_fade_is_recovered(name, setting, bare):
    ages = np.arange(1.0, 61)
    history = observations(ages, 0.996**ages + np.random.default_rng(0).normal(0, 2e-4, 60))
    _, median, _ = bare(name, as_published=True, **setting).read(history).rul(0.996**100)
    assert median == pytest.approx(40, rel=0.2)


def test_the_network_starts_from_a_siblings_curve_past_its_end_of_life(bare):
    cell = bare("nn_pf", as_published=True, curves=[KNEE], end_of_life=0.9)
    assert cell.read(observations(*KNEE)[:10]).age + cell.rul(0.5)[1] == pytest.approx(150.6, abs=3)


@pytest.mark.parametrize("spacing", [1, 30])
def test_without_siblings_the_network_follows_the_cell(spacing, bare):
    _, median, _ = bare("nn_pf", as_published=True).read(fading(50, spacing=spacing)).rul(0.8)
    assert 8 < median / spacing < 36  # the line crosses after 18 readings


def test_mas_filter_finds_b0006s_regenerations_and_its_life(bare):
    rows = fleet_readings("nasa")["B0006"][:95]
    history = observations([row["cycle"] for row in rows], [row["capacity_ah"] / 2 for row in rows])
    cell = bare("pf", as_published=True).read(history)
    assert {20, 31, 48, 90} <= cell.regenerations.keys()
    assert cell.rul(0.61)[1] == pytest.approx(157 - 95, abs=10)
