import numpy as np
import pytest

from app.prognostics import engine
from app.prognostics.quantiles import MEDIAN
from tests.shared_data import fleet_readings, observations


def straight(ages, life=500):
    ages = np.array(ages, float)
    return ages, 1 - 0.2 * ages / life


def test_forecasts_start_at_the_third_reading(track):
    two, three = track([straight([0, 0.5]), straight([0, 0.5, 1.25])]).quantiles()
    assert np.isnan(two).all()
    assert three[0] > 0
    assert np.isfinite(three[MEDIAN])


def test_a_new_cell_is_given_an_ordinary_life(track):
    lower, median, upper = track([straight([1, 2, 3], life=1000)]).intervals()
    assert lower < 1000 < upper
    assert median > 100


@pytest.mark.parametrize("readings", [30, 200])
def test_a_constant_series_lasts_long(track, readings):
    _, median, _ = track([(1 + np.arange(readings), np.ones(readings))]).intervals()
    assert median > max(3 * readings, 250)


@pytest.mark.parametrize("life", [100, 500, 3000])
def test_a_straight_fade_is_followed(track, life):
    stages = np.array([0.25, 0.5, 0.75, 0.9, 0.97])
    lower, median, upper = track([straight(np.linspace(0, stage * life, 60), life) for stage in stages]).intervals()
    truth = (1 - stages) * life
    assert (lower < truth).all()
    assert (truth < upper).all()
    assert median[1:] == pytest.approx(truth[1:], abs=0.25 * life)
    assert median[2:] == pytest.approx(truth[2:], rel=0.3)


def test_a_cell_first_seen_late_is_not_taken_for_new(track):
    lower, median, upper = track([([800, 801, 802], [0.85, 0.8498, 0.8497])]).intervals()
    assert 100 < median < 500
    assert lower < 266 < upper  # where its mean fade so far would end it


def test_a_gap_widens_the_interval(track):
    def typical(ages):
        random, (ages, capacities) = np.random.default_rng(0), straight(ages)
        cells = [(ages, capacities + random.normal(0, 0.002, len(ages))) for _ in range(30)]
        lower, _, upper = track(cells).intervals()
        return np.median(lower), np.median(upper / lower)

    (lower, spread), (gapped_lower, gapped_spread) = typical(range(1, 61)), typical([*range(1, 11), 60])
    assert gapped_lower < 0.9 * lower
    assert gapped_spread > 1.05 * spread


def test_a_run_of_outliers_widens_the_interval(track):
    ages, capacities = straight(range(1, 105), life=150)
    lower, _, upper = track([(ages, capacities), (ages, np.where(ages > 100, 0.05, capacities))]).intervals()
    assert upper[1] / lower[1] > upper[0] / lower[0]


def test_a_level_shift_takes_margin_and_leaves_the_fade_alone(track):
    ages, capacities = straight(range(1, 201))
    shifted = (ages, capacities - 0.06 * (ages > 170))
    _, median, _ = track([(ages, capacities), shifted, (ages, capacities)], [0.8, 0.8, 0.86]).intervals()
    assert median[1] < 0.7 * median[0]
    assert median[1] == pytest.approx(median[2], rel=0.05)


def test_a_rest_barely_moves_the_end_of_life_of_b0006(cold):
    readings = fleet_readings("nasa")["B0006"]
    history = observations([row["cycle"] for row in readings], [row["capacity_ah"] / 2 for row in readings])
    threshold, ends = np.array([0.61]), []
    for cycle in (89, 90, 91):
        states = engine.advance(cold, cold.start(1), [history[:cycle]], threshold).states
        ends.append(cycle + engine.forecast(cold, states, threshold)[0, MEDIAN])
    assert np.ptp(ends) <= 10
