import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.prognostics import engine
from app.prognostics.life import summary, sums
from app.prognostics.life.service import service_of
from app.prognostics.life.trends import trends_of
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from app.prognostics.records import ESTIMATE
from tests.shared_data import observations


def summarise(history):
    memory, _ = sums.advance(
        summary.start(), history, np.ones(len(history), bool), np.array([len(history)]), np.zeros(0, int)
    )
    return summary.summarise(memory, np.zeros(1, ESTIMATE))


def trend(history):
    row = summarise(history)
    return trends_of(row, np.ones(1), service_of(row, ()))


def seasonal(with_temperatures):
    """Three years of a fade of 5 %, ending in the cold, which hides 3 % more."""
    ages = np.arange(0, 1100, 3.0)
    above = -10 * np.cos(2 * np.pi * ages / 365.25)
    noise = np.random.default_rng(0).normal(0, 0.003, len(ages))
    history = observations(ages, np.exp(-0.05 * ages / 1100 + 0.003 * (above - above**2 / 80) + noise))
    history["calendar_day"] = 19_000 + ages
    history["temperature_c"] = 25 + above if with_temperatures else np.nan
    return history


@pytest.mark.parametrize("ages", [np.arange(401.0), np.array([0, 0.5, 37, 150, 350, 400]), np.array([300, 350, 400.0])])
def test_a_steady_fade_reads_the_same_however_it_is_sampled(ages):
    found = trend(observations(ages, np.exp(-ages / 4000)))
    assert found.margins == pytest.approx(-0.1, rel=0.01)
    assert found.fades == pytest.approx(0.1, rel=0.02)


def test_each_window_is_the_weighted_least_squares_line():
    ages = np.arange(1001.0)
    logs = -0.1 * (ages / 1000) ** 3
    lines = np.array([np.polyfit(ages / 1000 - 1, logs, 1, w=(ages + 0.1) ** (q / 2)) for q in sums.WINDOW_POWERS])
    found = trend(observations(ages, np.exp(logs)))
    assert found.fades[0] == pytest.approx(-lines[:, 0], rel=1e-3)
    assert found.margins[0] == pytest.approx(lines[:, 1], rel=1e-3)


def test_noise_is_measured_through_a_steep_fade():
    ages = np.arange(2000.0)
    history = observations(ages, np.exp(-ages / 2000 + np.random.default_rng(1).normal(0, 0.02, 2000)))
    assert trend(history).noise_sds == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("with_temperatures", [True, False])
def test_the_cold_is_not_fade(with_temperatures):
    assert trend(seasonal(with_temperatures)).margins == pytest.approx(-0.05, abs=0.004)


def test_a_missing_or_broken_temperature_is_taken_for_the_one_before():
    history = seasonal(True)
    history["temperature_c"][1::3], history["temperature_c"][2::9] = np.nan, -40
    assert trend(history).margins == pytest.approx(-0.05, abs=0.004)


def test_a_reading_counts_by_the_uncertainty_that_it_was_sent_with():
    ages, random = np.arange(200.0), np.random.default_rng(2)
    sds = np.where(ages % 2, 0.1, 0.002)
    unstated = observations(ages, np.exp(-ages / 4000 + random.normal(0, sds)))
    stated = unstated.copy()
    stated["uncertainty"] = sds
    with_it, without = (np.abs(trend(history).margins + 199 / 4000).mean() for history in (stated, unstated))
    assert with_it < without / 4


def test_an_overruled_first_reading_is_forgotten(track):
    ages = np.arange(1, 41.0)
    true = 1 - ages / 2000
    medians = track([(ages, true), (ages, np.r_[1.3, true[1:]]), (ages, np.r_[0.85, true[1:]])]).intervals()[1]
    assert medians == pytest.approx(medians[0], rel=0.1)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 60), max_size=5))
def test_states_and_checkpoints_do_not_depend_on_how_readings_are_batched(cold, cuts):
    history, other = seasonal(True)[:60], seasonal(False)[:7]
    history["capacity"][[0, 30, 31]] = 1.4, 0.0, 0.5
    whole = engine.advance(cold, cold.start(1), [history], np.array([0.8]))
    state, checkpoints = cold.start(1), []
    for part in np.split(history, sorted(cuts)):
        progress = engine.advance(cold, np.concatenate([cold.start(1), state]), [other, part], np.full(2, 0.8))
        state, checkpoints = progress.states[1:], checkpoints + progress.checkpoints[1]
    assert state.tobytes() == whole.states.tobytes()
    assert np.array_equal(checkpoints, whole.checkpoints[0])


def test_memory_is_small():
    assert summary.start().nbytes <= 1200


def test_a_long_gap_leaves_every_window_its_fade():
    ages = np.array([*range(1, 41), 190.0])
    setup = engine.Setup(Auto(), Params())
    states = engine.advance(setup, setup.start(1), [observations(ages, 1 - ages / 1000)], np.array([0.8])).states
    assert engine.summarise(states)[0, summary.FADES][:-1] == pytest.approx(0.21, abs=0.03)
