from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from app.simulation.cells import IN_SERVICE, Design, Shape, SimulatedCell


def departures(cell):
    readings = list(cell.readings())
    return np.array(
        [row["capacity_ah"] / cell.design.rated_capacity_ah - cell.health(row["cycle"]) for row in readings]
    )


def test_readings_depend_on_the_seed_and_the_id_alone():
    def capacities(cell_id, seed):
        return [row["capacity_ah"] for row in SimulatedCell.draw(cell_id, Design(), seed).readings()]

    assert capacities("a", 1) == capacities("a", 1)
    assert capacities("a", 1) != capacities("a", 2)
    assert capacities("a", 1) != capacities("b", 1)


@pytest.mark.parametrize(("shape", "least", "most"), [("linear", 0.99, 1.01), ("slowing", 0.3, 0.8), ("knee", 3, 10)])
def test_each_shape_ends_at_its_life_and_fades_as_named(shape, least, most):
    cell = SimulatedCell.draw("a", Design(Shape(shape)))
    new, halfway, end = (cell.health(share * cell.life_cycles) for share in (0, 0.5, 1))
    assert end == pytest.approx(0.8)
    assert least < (halfway - end) / (new - halfway) < most


def test_lives_spread_around_the_median():
    lives = np.log([SimulatedCell.draw(str(index), Design()).life_cycles for index in range(500)])
    assert np.exp(np.median(lives)) == pytest.approx(500, rel=0.04)
    assert lives.std() == pytest.approx(Design.life_spread, rel=0.1)


def test_noise_and_dips_are_as_designed():
    errors = departures(
        SimulatedCell.draw("a", Design(rated_capacity_ah=145, noise=0.005, rest_chance=0, dip_chance=0.05))
    )
    dips = errors < -0.03
    assert dips.mean() == pytest.approx(0.05, abs=0.02)
    assert errors[~dips].std() == pytest.approx(0.005, rel=0.1)


def test_in_service_capacity_follows_the_temperature_and_the_temperature_the_season():
    cell = SimulatedCell.draw("a", replace(IN_SERVICE, dip_chance=0))
    readings = list(cell.readings())
    celsius = np.array([row["temperature_c"] for row in readings])
    measured = np.array([row["capacity_ah"] / 280 / cell.health(row["cycle"]) for row in readings])
    slope, at_25 = np.polyfit(celsius - 25, measured, 1)
    assert (slope, at_25) == (pytest.approx(0.003, rel=0.05), pytest.approx(1, abs=0.001))
    months = np.array([int(row["measured_at"][5:7]) for row in readings])
    assert celsius[months == 7].mean() - celsius[months == 1].mean() == pytest.approx(20, abs=1.5)


def test_capacity_comes_back_after_a_pause_in_the_times_and_only_then():
    cell = SimulatedCell.draw("a", Design(noise=0, dip_chance=0))
    times = [datetime.fromisoformat(row["measured_at"]) for row in cell.readings()]
    paused = [(later - earlier).total_seconds() > 9 * 3600 for earlier, later in pairwise(times)]
    assert sum(paused) > 10
    assert (np.diff(departures(cell)) > 1e-4).tolist() == paused
