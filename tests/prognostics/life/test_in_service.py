"""Cells as users run them: long-lived, noisy and seasonal, with a datasheet, a past and a pace."""

import csv

import numpy as np
import pytest

from app.prognostics import engine
from app.prognostics.background import Background
from app.prognostics.quantiles import interval
from app.prognostics.records import EventType
from tests.shared_data import observations, shared_file


def follow(setup, histories, stops, backgrounds=()):
    """Estimates (stops, cells) and bounds on life (3, stops, cells) after these counts of readings; and all events."""
    states, thresholds = setup.start(len(histories)), np.full(len(histories), 0.8)
    kept, events = [], [[] for _ in histories]
    for start, stop in zip([0, *stops], stops, strict=False):
        progress = engine.advance(setup, states, [history[start:stop] for history in histories], thresholds)
        states = progress.states
        kept.append(states)
        events = [old + new for old, new in zip(events, progress.events, strict=True)]
    states = np.concatenate(kept)
    quantiles = engine.forecast(setup, states, np.full(len(states), 0.8), [*backgrounds] * len(states))
    estimates = states["estimate"].reshape(len(stops), -1)
    ruls = np.array([interval(row, 0.9) for row in quantiles.tolist()]).T.reshape(3, *estimates.shape)
    return estimates, estimates["age"] + ruls, [event for of_cell in events for event in engine.standing(of_cell)]


@pytest.mark.parametrize("with_temperatures", [True, False])
def test_twenty_bus_cells_hold_through_their_third_winter(cold, with_temperatures):
    random, days, histories = np.random.default_rng(0), np.arange(0, 960, 3.0), []
    for _ in range(20):
        season = np.cos(2 * np.pi * days / 365.25)  # from midsummer, at a cycle a day
        history = observations(days, (1 - 0.2 * days / 3000) * (1 + 0.03 * season + random.normal(0, 0.01, len(days))))
        history["calendar_day"] = 19_180 + days
        history["temperature_c"] = 25 + 10 * season if with_temperatures else np.nan
        histories.append(history)
    estimates, (lower, _, upper), events = follow(cold, histories, range(15, 306, 10), [Background(hours_per_age=24)])
    assert np.sum((lower[-1] <= 3000) & (upper[-1] >= 3000)) >= 15
    alarms = [event for event in events if event.type in (EventType.KNEE, EventType.END_OF_LIFE)]
    assert len(alarms) + (lower - estimates["age"] <= 90).any(axis=0).sum() <= 2


def test_the_real_car_outlives_no_upper_bound(cold):
    with shared_file("data/field/car_charges.csv").open() as file:
        by_age = {float(row["cycle"]): float(row["soh_percent"]) / 100 for row in csv.DictReader(file)}
    history = observations(*zip(*sorted(by_age.items()), strict=True))
    estimates, (_, _, upper), events = follow(cold, [history], [*range(800, len(history), 20), len(history)])
    assert upper.min() > history["age"][-1]
    assert estimates["health"][-1] == pytest.approx(0.86, abs=0.01)
    assert sum(event.type == EventType.REGENERATION for event in events) <= 2


def test_a_large_cell_that_fades_along_a_square_root_is_given_its_long_life(track):
    ages = np.arange(1, 601.0)
    cell = track([(ages, 1 - 0.03 * np.sqrt(ages / 600))])
    assert cell.told(rated_cycle_life=8000).intervals()[1] >= 4000


def test_one_noisy_reading_seldom_moves_the_end_of_life(cold):
    random, ages = np.random.default_rng(1), np.arange(1, 241.0) * 5
    histories = [observations(ages, (1 - 0.2 * ages / 1500) * random.normal(1, 0.02, len(ages))) for _ in range(4)]
    _, (_, median, _), _ = follow(cold, histories, range(30, len(ages) + 1))
    assert np.mean(np.abs(median[1:] / median[:-1] - 1) < 0.1) >= 0.95


@pytest.fixture(scope="module")
def new(track):
    return track([(np.arange(1, 11.0), np.full(10, 0.999) - 1e-5 * np.arange(10))])


def test_a_new_cell_is_given_about_the_life_on_its_datasheet(new):
    for rated in (500, 8000):
        lower, median, upper = new.told(rated_cycle_life=rated).intervals()
        assert median == pytest.approx(rated, rel=0.5)
        assert lower < rated / 1.6 and 1.6 * rated < upper


def test_readings_overrule_a_datasheet(track):
    ages = np.arange(1, 401.0)
    lower, _, upper = 400 + track([(ages, 1 - 0.2 * ages / 500)]).told(rated_cycle_life=3000).intervals()
    assert lower < 500 < upper < 1000


def test_the_earlier_of_two_ratings_binds(new):
    by_calendar = new.told(rated_cycle_life=8000, rated_calendar_life_days=3650, hours_per_age=72).intervals()
    assert by_calendar == pytest.approx(new.told(rated_cycle_life=3650 / 3, hours_per_age=72).intervals())


def test_a_cell_that_does_a_cycle_a_day_will_not_end_in_four_months(new):
    daily, on_a_bench = new.told(hours_per_age=24).intervals(), new.told(hours_per_age=2).intervals()
    assert daily[0] > 240
    assert daily[0] > on_a_bench[0]
    assert np.array_equal(on_a_bench, new.intervals())


def test_days_are_not_read_as_cycles(new):
    in_days = new.told(ages_in_days=True, hours_per_age=24)
    assert in_days.intervals()[1] > 1.5 * new.intervals()[1]
    assert in_days.intervals()[0] > 365
    assert new.told(ages_in_days=True, rated_calendar_life_days=7000).intervals()[1] == pytest.approx(7000, rel=0.5)


def test_a_cell_that_joins_late_with_a_new_counter_is_not_taken_for_new(track):
    ages = np.arange(0, 40.0)
    restarted = observations(ages, 0.9 - ages / 20_000 + np.random.default_rng(2).normal(0, 0.005, 40))
    restarted["calendar_day"] = 19_000 + ages
    counted = restarted.copy()
    counted["age"] += 2000
    cells = track([restarted, counted])
    commissioned, unknown = cells.told(hours_per_age=24, days_in_service=2039), cells.told(hours_per_age=24)
    assert commissioned.intervals()[:, 0] == pytest.approx(unknown.intervals()[:, 1], rel=0.15)
    assert np.array_equal(commissioned.intervals()[:, 1], unknown.intervals()[:, 1])


def test_a_faulty_sensor_leaves_the_end_of_life_where_it_was(track):
    ages = np.arange(1, 241.0)
    true = 1 - 0.2 * ages / 1000
    cells = track([(ages[:200], true[:200]), (ages, np.where(ages > 200, 0, true))])
    before, after = (cells.ages + cells.intervals()).T
    assert after == pytest.approx(before)
