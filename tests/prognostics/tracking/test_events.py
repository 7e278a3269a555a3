"""Each kind of event, on made-up cells."""

import numpy as np
import pytest

from app.prognostics.records import EventType
from app.simulation.cells import Design, Shape
from benchmarks.tracking import history, noisy, simulated, track

REGENERATION, OUTLIER = EventType.REGENERATION, EventType.OUTLIER
LEVEL_SHIFT, KNEE, END_OF_LIFE = EventType.LEVEL_SHIFT, EventType.KNEE, EventType.END_OF_LIFE
CYCLES = np.arange(1.0, 161)
TREND = 1 - 4e-4 * CYCLES


def follow(truth, ages=CYCLES, noise=0.001):
    return track(noisy(ages[: len(truth)], truth, noise, 1))[0]


def kinds(one):
    return [(event.type, event.age) for event in one.events()]


def between(first, last):
    return (first <= CYCLES) & (last >= CYCLES)


def test_noise_alone_gives_under_one_event_in_100_cycles():
    tracks = track(noisy(CYCLES, TREND, 0.005, 100))
    assert sum(len(one.events()) for one in tracks) / (100 * len(CYCLES)) < 0.005


def test_a_run_of_rises_is_one_regeneration_that_does_not_lift_health():
    one = follow(TREND + 0.02 * (CYCLES == 100) + 0.05 * np.exp((101 - CYCLES) / 5) * (CYCLES > 100))
    assert kinds(one) == [(REGENERATION, 100)]
    assert [event.size for event in one.reported] == pytest.approx([0.02, 0.05], abs=0.004)
    assert one.estimates["regenerating"][[98, 99, 104, 140]].tolist() == [False, True, True, False]
    assert (np.diff(one.estimates["health"][98:110]) <= 0).all()
    assert one.estimates["recoverable"][100] == pytest.approx(0.05, abs=0.005)


def test_a_rest_alone_is_no_event():
    cell = history(CYCLES, TREND)
    cell["rest_hours"] = np.where(CYCLES % 20 == 0, 100, 0)
    assert track([cell])[0].reported == []


@pytest.mark.parametrize("size", [-0.95, -0.65, -0.05, 0.07, 0.5])
def test_one_wild_reading_is_an_outlier_and_nothing_else(size):
    one = follow(TREND + size * (CYCLES == 100))
    assert kinds(one) == [(OUTLIER, 100)]
    assert np.abs(one.estimates["health"] - TREND)[10:].max() < 0.003
    assert np.isnan(one.estimates["end_of_life_age"]).all()


def test_the_way_back_from_a_small_dip_is_not_regeneration():
    assert follow(TREND - 0.02 * (CYCLES == 100)).ages(REGENERATION) == []


@pytest.mark.parametrize("size", [-0.6, -0.2, -0.05])
def test_a_dip_between_sparse_readings_is_an_outlier(size):
    one = follow(1 - 0.01 * CYCLES[:16] + size * (CYCLES[:16] == 12), 150 * CYCLES)
    assert kinds(one) == [(OUTLIER, 1800)]
    assert np.isnan(one.estimates["end_of_life_age"]).all()


@pytest.mark.parametrize("wrong", [[1], [2], [1, 2]])
@pytest.mark.parametrize("capacity", [0, 0.3, 0.7, 1.6])
def test_wrong_first_readings_are_outvoted(wrong, capacity):
    one = follow(np.where(np.isin(CYCLES, wrong), capacity, TREND)[:8])
    assert kinds(one) == [(OUTLIER, age) for age in wrong]
    assert one.estimates["health"][-1] == pytest.approx(TREND[7], abs=0.003)


def test_four_partial_discharges_in_a_row_end_no_life():
    one = follow(np.where(between(101, 104), 0.3, TREND))
    assert [(event.type, event.age) for event in one.reported] == [(OUTLIER, age) for age in range(101, 105)]


def test_forty_cycles_near_zero_are_flagged_and_then_forgotten():
    one = follow(np.where(between(101, 140), 0.03, TREND))
    assert one.estimates["faults"].nonzero()[0].tolist() == list(range(101, 140))
    assert kinds(one) == [(OUTLIER, age) for age in range(101, 141)]
    assert np.isnan(one.estimates["end_of_life_age"]).all()
    assert not one.estimates["doubtful"][-1]
    assert one.estimates["health"][-1] == pytest.approx(TREND[-1], abs=0.003)
    assert one.estimates["fade_rate"][-1] == pytest.approx(4e-4, rel=0.3)
    assert one.estimates["shift"][-1] == 0


@pytest.mark.parametrize("capacity", [0.15, 0.3, 0.75])
def test_a_sudden_death_is_reported_as_doubtful_at_the_fifth_reading(capacity):
    one = follow(np.where(CYCLES > 100, capacity, TREND)[:105])
    assert np.isnan(one.estimates["end_of_life_age"][:-1]).all()
    assert 100 < one.estimates["end_of_life_age"][-1] < 101
    assert one.estimates["doubtful"][-1]
    assert one.estimates["health"][-1] == pytest.approx(capacity, abs=0.005)


@pytest.mark.parametrize("step", [-0.15, -0.05, 0.05, 0.1, 0.25])
def test_a_lasting_step_is_a_level_shift_and_nothing_else(step):
    truth = TREND * (1 + step * (CYCLES > 100))
    for one in track(noisy(CYCLES, truth, 0.002, 10), threshold=0.7):
        [shift] = [event for event in one.events() if 100 < event.age < 110]
        assert (shift.type, shift.age) == (LEVEL_SHIFT, 101)
        assert shift.size == pytest.approx(step * TREND[100], abs=0.006)
        assert one.estimates["shift"][109] == shift.size
        assert one.estimates["health"][109] == pytest.approx(truth[109], abs=0.005)
        assert not one.ages(KNEE)


@pytest.mark.parametrize("step", [-0.06, 0.06])
def test_a_step_between_sparse_readings_is_a_level_shift(step):
    one = follow(1 - 0.005 * CYCLES[:20] + step * (CYCLES[:20] > 10), 150 * CYCLES)
    assert kinds(one) == [(LEVEL_SHIFT, 1650)]


def test_a_cold_spell_under_the_threshold_is_a_death_that_is_retracted():
    one = follow(TREND - 0.2 * between(101, 130))
    assert one.estimates["doubtful"][120]
    assert kinds(one) == [(LEVEL_SHIFT, 101), (LEVEL_SHIFT, 131)]


def test_a_plunge_is_a_knee_and_a_true_death():
    one = follow((TREND - 0.02 * np.maximum(CYCLES - 100, 0))[:115])
    assert sorted(event.type for event in one.events()) == [END_OF_LIFE, KNEE]
    assert one.estimates["end_of_life_age"][-1] == pytest.approx(107.8, abs=0.3)
    assert not one.estimates["doubtful"][-1]


@pytest.mark.parametrize(
    ("shape", "least", "most"), [(Shape.LINEAR, 0, 2), (Shape.SLOWING, 0, 2), (Shape.KNEE, 60, 60)]
)
def test_only_fade_that_speeds_up_has_a_knee(shape, least, most):
    _, tracks = simulated(Design(shape, life_cycles=300, noise=0.005), 60)
    assert least <= sum(event.type == KNEE for one in tracks for event in one.reported) <= most


@pytest.mark.parametrize("gap", [1, 150])
def test_one_reading_that_continues_the_trend_ends_a_life(gap):
    one = follow(1.004 - 0.01 * CYCLES[:21], gap * CYCLES, noise=0)
    assert kinds(one) == [(END_OF_LIFE, pytest.approx(20.4 * gap))]
    assert not one.estimates["doubtful"][-1]


def test_an_abrupt_fall_between_sparse_readings_needs_a_second_reading():
    one = follow(np.append(1 - 0.005 * CYCLES[:12], [0.7, 0.55]), 50 * CYCLES)
    assert np.isnan(one.estimates["end_of_life_age"][-2])
    assert 600 < one.estimates["end_of_life_age"][-1] < 650
    assert not one.ages(OUTLIER)


def test_a_cell_under_the_threshold_from_the_start_is_a_doubtful_death():
    one = follow(TREND[:3] - 0.3, CYCLES + 800)
    assert kinds(one) == [(END_OF_LIFE, 801)]
    assert one.estimates["doubtful"][-1]


def test_a_noisy_cell_at_the_threshold_does_not_flap():
    ages = np.arange(1.0, 401)
    tracks = track(noisy(ages, np.maximum(0.9 - 1e-3 * ages, 0.8), 0.005, 60))
    assert all(len(one.ages(END_OF_LIFE)) == 1 and not one.estimates["doubtful"][-1] for one in tracks)
    assert sum(event.type == END_OF_LIFE and event.retracted for one in tracks for event in one.reported) <= 3


def test_a_quiet_cell_whose_last_reading_is_a_little_low_has_ended():
    truth = 0.8614 - 6e-4 * CYCLES[:101] - 0.002 * (CYCLES[:101] == 101)
    assert kinds(follow(truth, noise=0.0002)) == [(END_OF_LIFE, pytest.approx(100.5, abs=0.3))]
