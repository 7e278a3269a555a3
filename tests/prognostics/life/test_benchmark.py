import json

import numpy as np
import pytest

from app.prognostics.life.network import Network
from app.prognostics.methods.auto import SHIPPED
from app.prognostics.quantiles import NORMAL_SCORES
from benchmarks.accuracy import folds, regimes
from benchmarks.accuracy.fleets import Fleet, FleetCell, read_fleets
from benchmarks.accuracy.logs import Log, read_conditions, with_cut_off
from benchmarks.accuracy.scores import Answers, figures
from benchmarks.accuracy.training import examples
from benchmarks.accuracy.training.curves import Curve
from benchmarks.accuracy.training.gateways import Gateway
from benchmarks.accuracy.training.simulated import simulated
from benchmarks.accuracy.training.writing import as_module
from tests.shared_data import observations


def fleet_of(lives):
    ages = np.arange(0, 1500, 10.0)
    return Fleet("a", 0.8, [FleetCell(observations(ages, 1 - 0.2 * ages / life), life) for life in lives])


def test_a_data_folder_is_read_as_shares_of_rated_capacity(tmp_path):
    (tmp_path / "fleets.json").write_text(json.dumps({"a": {"rated_capacity_ah": 2, "eol_capacity_ah": 1.5}}))
    (tmp_path / "a.csv").write_text("cell_id,cycle,capacity_ah\nx,2,1.9\nx,1,2\nx,3,\n")
    (tmp_path / "conditions").mkdir()
    (tmp_path / "conditions" / "a.csv").write_text("cell_id,rate,site,depth\nx,1.5,north,\n")
    (fleet,) = read_fleets(tmp_path)
    assert fleet.threshold == 0.75
    assert fleet.cells[0].observations["capacity"].tolist() == [1, 0.95]
    assert read_conditions(tmp_path, "a") == {"x": {"rate": 1.5, "site": "north"}}


def test_cells_that_outlive_a_test_are_scored_up_to_its_end():
    ends = [(300, 300), (400, 400), (None, 350), (None, 900), (None, 900)]
    logs = with_cut_off([Log("x", [{"cycle": last, "capacity_ah": 0.9}], life) for life, last in ends], 0.8)
    assert [log.life for log in logs] == [300, 400, None, 900, 900]


def test_figures_of_one_hit_and_one_miss():
    lives = 100 * np.exp(np.array([[0], [0.3]]) + 0.1 * np.array(NORMAL_SCORES) / 1.644854)
    scored = figures([Answers(lives - 50, np.full(2, 50.0), np.full(2, 100.0), learned=False)])
    assert [scored[name] for name in ("error", "coverage", "width", "sooner")] == pytest.approx([0.15, 0.5, 0.2, 0.5])
    assert scored["wis"] == pytest.approx((0.5 * 0.15 + 0.05 * 0.2 + 0.1) / 1.5)


@pytest.mark.parametrize("regime", regimes.REGIMES.values())
def test_no_cell_is_forecast_by_a_model_that_knows_its_future(regime):
    trials = list(regime(fleet_of(np.linspace(500, 1000, 24))))
    assert trials
    for trial in trials:
        known = dict(trial.teachers)
        assert trial.questions
        assert all(known.get(index, 0) <= readings for index, readings in trial.questions)


def test_each_public_fleet_has_a_model_that_left_its_laboratory_out():
    kit, nasa = (folds.auto_without(name).model for name in ("kit_cycled", "nasa"))
    assert SHIPPED not in (kit, nasa)
    assert [layer.shape for layer in nasa.network.layers] == [layer.shape for layer in SHIPPED.network.layers]
    assert np.array_equal(kit.network.layers[0], folds.auto_without("kit_calendar").model.network.layers[0])


def test_training_rows_are_seeded_and_fit_the_shipped_network():
    def rows():
        episodes = examples.drawn(simulated, 4, True, [0])
        return examples.join(examples.in_cohort(episode, 0, SHIPPED.textbook) for episode in episodes)

    drawn = rows()
    assert np.array_equal(drawn.features, rows().features)
    assert np.isfinite(SHIPPED.network.outcomes(drawn.features, drawn.anchors)).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_gateway_gives_no_life_away(seed):
    def schedule(life):
        random, capacities = np.random.default_rng(seed), np.array([1, 0.8])
        readings = Gateway.draw(300, False, random).report(
            Curve(np.array([0, life]), capacities, capacities), 300, random
        )
        return np.array([readings[name] for name in ("age", "calendar_day", "temperature_c")])

    assert schedule(400).size
    assert np.array_equal(schedule(400), schedule(9000), equal_nan=True)


def test_a_model_survives_being_written_as_a_module():
    written = {}
    exec(as_module(SHIPPED, ["nasa"]), written)
    assert all(map(np.array_equal, Network.from_text(written["NETWORK"]).layers, SHIPPED.network.layers))
    assert np.array_equal(written["WIDENING"], SHIPPED.widening)
