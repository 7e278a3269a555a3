"""PF-U and its two-cycle rule."""

import numpy as np
import pytest

from app.prognostics import metrics
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from benchmarks.papers import ma, replay
from benchmarks.papers.cells import read
from tests.shared_data import observations, shared_file


def fading(count, noise_sd=0.0005):
    ages = np.arange(1.0, count + 1)
    return observations(ages, 1 - 0.2 * ages / count + np.random.default_rng(0).normal(0, noise_sd, count))


def test_it_is_on_by_default_in_pf_and_pf_ar_alone():
    on = {name for name, method in METHODS.items() if method.detects_regeneration(method.params_type())}
    assert on == {"pf", "pf_ar"}


def test_a_rise_over_two_readings_is_reported_once_with_its_size(bare):
    history = fading(100)
    history["capacity"][60:66] += [0.03, 0.04, 0.025, 0.015, 0.008, 0.003]
    assert bare("pf").read(history).regenerations == {61: pytest.approx(0.03, abs=0.005)}


def test_neither_a_dip_nor_the_return_from_it_is_regeneration(bare):
    history = fading(100)
    history["capacity"][60] -= 0.03
    assert bare("pf").read(history).regenerations == {}


def test_noise_alone_fires_under_once_in_100_readings(bare):
    assert len(bare("ar", pf_u=True).read(fading(1000, noise_sd=0.005)).regenerations) < 10


@pytest.mark.parametrize("name", ["pf", "pf_ar", "ar"])
def test_the_rule_forecasts_from_two_readings_earlier_less_two_and_only_at_a_regeneration(name, bare):
    history = fading(100)[:60]

    def rul(readings, pf_u):
        return bare(name, pf_u=pf_u, rate_uncertainty=0).read(history[:readings]).rul(0.8)

    assert rul(60, True) == rul(60, False)
    history["capacity"][-1] += 0.04
    assert rul(60, True) == pytest.approx(np.array(rul(58, False)) - 2, rel=1e-3)
    assert rul(60, False)[1] > rul(60, True)[1] + 3


@pytest.fixture
def nasa():
    cells = read(shared_file("data/nasa.csv").parent, "nasa")
    return [cells[name].until(eol) for name, eol in ma.EOL_CAPACITY_AH.items()]


def test_precision_and_recall_on_nasas_cells(nasa):
    setup = Setup(METHODS["pf"], METHODS["pf"].params_type())
    capacities = [cell.observations["capacity"] for cell in nasa]
    counts = sum(map(metrics.detection, capacities, replay.regenerations(setup, nasa)), metrics.Detection())
    assert counts.precision >= 0.8
    assert counts.recall >= 0.95


def test_the_rule_lowers_pf_ars_mean_rmse_on_nasas_cells(nasa):
    def mean_rmse(pf_u):
        setup = Setup(METHODS["pf_ar"], METHODS["pf_ar"].params_type(pf_u=pf_u, horizon=1000))
        runs = replay.forecast(setup, nasa, [np.arange(ma.FIRST_START, cell.life) for cell in nasa])
        return np.mean([metrics.rmse(run.truth, run.median) for run in runs])

    assert mean_rmse(True) < mean_rmse(False)
