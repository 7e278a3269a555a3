import json

import numpy as np
import pytest

from app.prognostics.life import cold
from app.prognostics.life.features import describe
from app.prognostics.quantiles import NORMAL_SCORES
from benchmarks.accuracy import regimes
from benchmarks.accuracy.fleets import Fleet, read_fleets, true_life
from benchmarks.accuracy.refit import as_module
from benchmarks.accuracy.scores import Answers, figures
from benchmarks.accuracy.simulated import simulated_fleets
from benchmarks.accuracy.tracks import track


@pytest.fixture(scope="module")
def fleets():
    return [Fleet(fleet.name, fleet.threshold, fleet.cells[:24]) for fleet in simulated_fleets()]


def test_true_life_is_the_interpolated_crossing_and_ignores_a_dip():
    ages = np.arange(0, 200, 10.0)
    capacities = np.where(ages == 20, 0.1, 1 - ages / 525)
    assert true_life(ages, capacities, 0.8) == pytest.approx(105)
    assert true_life(ages, capacities, 0.5) is None


def test_a_data_folder_is_read_as_shares_of_rated_capacity(tmp_path):
    (tmp_path / "fleets.json").write_text(json.dumps({"a": {"rated_capacity_ah": 2, "eol_capacity_ah": 1.5}}))
    (tmp_path / "a.csv").write_text("cell_id,cycle,capacity_ah\nx,2,1.9\nx,1,2\nx,3,\n")
    (fleet,) = read_fleets(tmp_path)
    assert fleet.threshold == 0.75
    assert fleet.cells[0].observations["capacity"].tolist() == [1, 0.95]


def test_figures_of_one_hit_and_one_miss():
    quantiles = np.array([[50], [80]]) + 10 * np.array(NORMAL_SCORES) / 1.644854
    scored = figures([Answers(quantiles, np.full(2, 50.0), np.full(2, 100.0), learned=False)])
    assert [scored[name] for name in ("error", "coverage", "width", "sooner")] == pytest.approx([0.15, 0.5, 0.2, 0.5])
    assert scored["wis"] == pytest.approx((0.5 * 0.15 + 0.05 * 0.2 + 0.1) / 1.5)


def test_no_cell_is_forecast_by_a_model_that_knows_its_future(fleets):
    for regime in regimes.REGIMES.values():
        trials = list(regime(fleets[0]))
        assert trials
        for trial in trials:
            known = dict(trial.teachers)
            assert all(known.get(index, 0) <= readings for index, readings in trial.questions)


def test_a_refit_model_survives_being_written_as_a_module(fleets):
    lives = [track(fleet).whole_lives() for fleet in fleets]
    model, written = cold.fit(lives), {}
    exec(as_module(model, ["nasa"]), written)
    read = cold.ColdModel(*(np.array(written[name]) for name in ("CENTRES", "COEFFICIENTS", "SPREAD_COEFFICIENTS")))
    features = describe(lives[0][0].checkpoints, np.array(0.8))
    assert read.predict(features).centres == pytest.approx(model.predict(features).centres, abs=1e-3)
    assert "Saha and Goebel" in written["__doc__"]
