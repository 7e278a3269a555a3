"""Cells as gateways report them: noisy, seasonal, or in whole percents."""

from dataclasses import replace

import numpy as np
import pytest

from app.prognostics.records import EventType
from app.prognostics.tracking import pooling
from benchmarks.tracking import GATEWAYS, Gateway, history, noisy, track

pytestmark = pytest.mark.filterwarnings("error")
AGES = np.arange(15.0, 3450, 15)
HEALTH = 1 - 0.2 * AGES / 3000
WITH_TEMPERATURES = Gateway(slope=0.004, sends=("temperature_c", "calendar_day"))
WITH_DATES = Gateway(slope=0.004, sends=("calendar_day",))


def latest(tracks):
    return np.concatenate([one.estimates[-1:] for one in tracks]), np.concatenate([one.state for one in tracks])


def pooled(tracks):
    estimates, states = latest(tracks)
    return pooling.condition(estimates, states, pooling.cohort_prior(pooling.evidence(states)))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def count(tracks, *kinds):
    return sum(event.type in kinds and not event.retracted for one in tracks for event in one.reported)


@pytest.mark.parametrize("name", GATEWAYS)
def test_health_and_its_end_are_seen_through_the_gateway(name):
    gateway = GATEWAYS[name]
    tracks = track(gateway.report(AGES, HEALTH, 12))
    estimates = np.array([one.estimates for one in tracks])
    errors, sds = (estimates["health"] - HEALTH)[:, 80:], estimates["health_sd"][:, 80:]
    assert rms(errors) < max(0.007, gateway.noise / 3.5)
    assert np.mean(np.abs(errors) < 1.645 * sds) > 0.85
    assert np.nanmedian(estimates["end_of_life_age"][:, -1]) == pytest.approx(3000, rel=0.04)
    assert np.isnan(estimates["end_of_life_age"][:, AGES < 2500]).all()
    assert not estimates["doubtful"].any()
    assert not estimates["faults"].any()
    assert count(tracks, EventType.KNEE, EventType.LEVEL_SHIFT) <= 1


@pytest.mark.parametrize("gateway", [WITH_TEMPERATURES, WITH_DATES])
def test_winters_under_the_threshold_end_no_life(gateway):
    health = 0.88 - 0.055 * AGES[:100] / 1500
    histories = gateway.report(AGES[:100], health, 8)
    assert all(np.sum(cell["capacity"] < 0.8) >= 2 for cell in histories[:2])
    assert count(track(histories), EventType.END_OF_LIFE, EventType.KNEE) == 0


@pytest.mark.parametrize("gateway", [WITH_TEMPERATURES, WITH_DATES, Gateway(0.02), Gateway(0.003, step=0.01)])
def test_a_real_knee_still_shows(gateway):
    tracks = track(gateway.report(AGES[:210], 1 - 0.05 * AGES[:210] / 3000 - 0.2 * (AGES[:210] / 3000) ** 8, 4))
    assert all(1800 < age < 3150 for one in tracks for age in one.ages(EventType.KNEE))
    assert count(tracks, EventType.KNEE) == 4


def test_the_slope_is_learned_and_is_unknown_without_temperatures():
    estimates, _ = latest(track(WITH_TEMPERATURES.report(AGES[:100], HEALTH[:100], 6)))
    assert estimates["temperature_slope"] == pytest.approx(np.full(6, 0.004), abs=0.0006)
    estimates, _ = latest(track(WITH_DATES.report(AGES[:5], HEALTH[:5], 1)))
    assert np.isnan(estimates["temperature_slope"]).all()


@pytest.mark.parametrize("temperature_c", [4, 25, 45])
def test_a_constant_temperature_teaches_no_slope(temperature_c):
    [plain] = noisy(AGES[:60], 1 - 0.003 * np.arange(60), 0.004, 1)
    kept = plain.copy()
    kept["temperature_c"] = temperature_c
    without, with_it = track([plain, kept])
    assert with_it.estimates["health"] == pytest.approx(without.estimates["health"], abs=1e-6)
    assert (with_it.estimates["health_sd"][-1] > 0.02) == (temperature_c != 25)


def test_a_cell_first_seen_in_the_cold_is_not_ended_by_it():
    [cell] = noisy(AGES[:10], np.full(10, 0.77), 0.002, 1)
    cold = cell.copy()
    cold["temperature_c"] = -2
    assert [bool(one.ages(EventType.END_OF_LIFE)) for one in track([cell, cold])] == [True, False]


def test_missing_and_impossible_temperatures_do_no_harm():
    [cell] = replace(WITH_TEMPERATURES, noise=0.003).report(AGES[:120], HEALTH[:120], 1)
    cell["temperature_c"][3::7], cell["temperature_c"][5::11] = np.nan, 141
    [one] = track([cell])
    assert rms((one.estimates["health"] - HEALTH[:120])[50:]) < 0.004


def test_dates_alone_change_nothing_where_there_is_no_yearly_cycle():
    dated = Gateway(0.005, sends=("calendar_day",)).report(AGES[:100], HEALTH[:100], 8)
    tracks, undated = track(dated), track([history(cell["age"], cell["capacity"]) for cell in dated])
    differences = [
        one.estimates["health"] - other.estimates["health"] for one, other in zip(tracks, undated, strict=True)
    ]
    assert rms(differences) < 0.001
    assert pooled(tracks).tobytes() == latest(tracks)[0].tobytes()


@pytest.mark.parametrize(("gateway", "readings"), [(WITH_TEMPERATURES, 9), (WITH_DATES, 20)])
def test_a_young_cohort_sees_its_health_better_pooled(gateway, readings):
    tracks = track(gateway.report(AGES[:readings], HEALTH[:readings], 30))
    alone, together = (found["health"] - HEALTH[readings - 1] for found in (latest(tracks)[0], pooled(tracks)))
    assert rms(together) < 0.75 * rms(alone)
    assert np.mean(np.abs(together) < 1.645 * pooled(tracks)["health_sd"]) >= 0.75


def test_a_new_cell_in_the_cold_takes_its_cohort_s_slope():
    _, states = latest(track(WITH_TEMPERATURES.report(AGES[:60], HEALTH[:60], 8)))
    cold, unknown = noisy(AGES[:3], np.full(3, 0.95), 0.001, 2)
    cold["temperature_c"] = 15
    estimates, new_states = latest(track([cold, unknown]))
    found = pooling.condition(estimates, new_states, pooling.cohort_prior(pooling.evidence(states)))
    assert found["health"][0] == pytest.approx(0.95 / 0.96, abs=0.006)
    assert found[1:].tobytes() == estimates[1:].tobytes()


def test_a_reading_counts_for_as_much_as_its_uncertainty_says():
    [cell] = noisy(AGES[:40], HEALTH[:40], 0.004, 1)
    cell["capacity"][-1] -= 0.012
    cells = [cell.copy() for _ in range(3)]
    for one, uncertainty in zip(cells, (0, np.nan, 0.1), strict=True):
        one["uncertainty"][-1] = uncertainty
    zero, missing, unsure = (np.diff(one.estimates["health"][-2:])[0] + 0.001 for one in track(cells))
    assert zero == missing < -0.002
    assert abs(unsure) < 0.0004


@pytest.mark.parametrize("gateway", [Gateway(0.02), Gateway(0.05), Gateway(0.004, step=0.01, refresh=0.25)])
def test_a_sudden_lasting_fall_ends_a_life_however_it_is_read(gateway):
    for one in track(gateway.report(AGES[:85], HEALTH[:85] - 0.25 * (np.arange(85) >= 60), 5)):
        assert one.ages(EventType.END_OF_LIFE) == [pytest.approx(AGES[64], abs=15 * 9)]


def test_a_stuck_counter_does_not_pin_health():
    health = 1 - 1e-4 * np.arange(500)
    [one] = track(noisy(50 + 1e-6 * np.arange(500), health, 0.003, 1))
    assert one.estimates["health"][-1] == pytest.approx(health[-1], abs=0.004)


def test_the_first_charges_of_stated_noise_are_averaged_and_not_taken_for_a_trend():
    cells = noisy(0.5 * np.arange(1, 31), np.full(30, 0.95), 0.02, 30)
    for cell in cells:
        cell["uncertainty"] = 0.02
    assert rms(latest(track(cells))[0]["health"] - 0.95) < 0.007
