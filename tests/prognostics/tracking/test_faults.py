"""Faulty sensors: each is flagged, kept out of health, and forgotten when it ends."""

import numpy as np
import pytest

from app.prognostics.flags import Flag, faults_in
from app.prognostics.records import EventType
from benchmarks.tracking import history, noisy, track

INDEX = np.arange(170)
AGES = 5.0 * (INDEX + 1)
HEALTH = 0.98 - 1.5e-4 * AGES
SOUND = noisy(AGES, HEALTH, 0.002, 1)[0]["capacity"]
FAULTY = (INDEX >= 50) & (INDEX < 130)


def follow(capacities, ages=AGES, threshold=0.8):
    return track([history(ages[: len(capacities)], capacities)], threshold)[0]


def flags(one, index=-1):
    return faults_in(one.estimates["faults"][index])


@pytest.mark.parametrize(
    ("flag", "wrong"),
    [
        (Flag.READS_ZERO, 0),
        (Flag.READS_ZERO, 0.03 * SOUND),
        (Flag.READS_ZERO, SOUND * (INDEX % 3 == 0)),
        (Flag.IMPLAUSIBLE, 1.65 * SOUND),
        (Flag.FROZEN, SOUND[49]),
        (Flag.FROZEN, 1),
        (Flag.TWO_LEVELS, SOUND - 0.25 * (INDEX % 2)),
        (Flag.TWO_LEVELS, SOUND - 0.05 * (INDEX // 4 % 2)),
        (Flag.TWO_LEVELS, SOUND + 0.08 * (INDEX % 2)),
        (Flag.TWO_LEVELS, SOUND - 0.1 * (INDEX // 13 % 2 == 0)),
        (Flag.TWO_LEVELS, np.where(INDEX % 3, 1, SOUND)),
    ],
)
def test_a_fault_is_flagged_while_it_lasts_and_leaves_health_alone(flag, wrong):
    one = follow(np.where(FAULTY, wrong, SOUND))
    assert {tuple(flags(one, index)) for index in range(90, 130)} == {(flag,)}
    assert not one.estimates["faults"][:50].any()
    assert not flags(one)
    assert (np.abs(one.estimates["health"] - HEALTH) < np.clip(2 * one.estimates["health_sd"], 0.008, 0.025))[90:].all()
    assert one.estimates["fade_rate"][129] == pytest.approx(1.5e-4, rel=0.4)
    assert np.isnan(one.estimates["end_of_life_age"]).all()
    assert not one.ages(EventType.KNEE)


@pytest.mark.parametrize(
    ("flag", "wrong"),
    [(Flag.IMPLAUSIBLE, 99 / 60), (Flag.IMPLAUSIBLE, 0.9 / 280), (Flag.IMPLAUSIBLE, 99 / 280), (Flag.READS_ZERO, 0)],
)
def test_first_readings_in_another_unit_start_no_trend(flag, wrong):
    one = follow(np.where(INDEX < 20, wrong, SOUND)[:40])
    assert flags(one, 0) == flags(one, 19) == [flag]
    assert one.estimates["trusted"][[19, 39]].tolist() == [0, 20]
    assert not flags(one, 20)
    assert one.estimates["health"][-1] == pytest.approx(HEALTH[39], abs=0.003)
    assert np.isnan(one.estimates["end_of_life_age"]).all()


def test_a_second_life_cell_is_plausible_by_its_own_threshold():
    assert not follow(SOUND[:10] - 0.52, threshold=0.4).estimates["faults"].any()


@pytest.mark.parametrize("levels", [SOUND - 0.25 * (INDEX % 2 == 0), np.where(INDEX % 2, SOUND - 0.05, 1)])
def test_two_levels_from_the_start_follow_the_likelier(levels):
    one = follow(levels[:40])
    assert flags(one) == [Flag.TWO_LEVELS]
    assert one.estimates["health"][-1] == pytest.approx(levels[39], abs=0.006)
    assert not one.ages(EventType.END_OF_LIFE)


def test_one_dip_to_near_zero_is_only_an_outlier():
    one = follow(np.where(INDEX == 30, 0.05, SOUND)[:40])
    assert one.ages(EventType.OUTLIER) == [AGES[30]]
    assert not one.estimates["faults"].any()


@pytest.mark.parametrize("after", [SOUND - 0.35, 0.6])
def test_a_real_fall_is_an_end_of_life_and_no_fault(after):
    one = follow(np.where(INDEX >= 50, after, SOUND)[:100])
    assert one.ages(EventType.END_OF_LIFE) == [pytest.approx(AGES[50], abs=5)]
    assert not one.estimates["faults"].any()


@pytest.mark.parametrize("health", [HEALTH, 1.06 - 1e-4 * AGES, 1 - 0.003 * np.sqrt(AGES), 0.97 - 1e-5 * AGES])
def test_whole_percents_that_keep_up_with_fade_are_not_frozen(health):
    one = follow(np.minimum(health.round(2), 1))
    assert not one.estimates["faults"].any()
    assert not one.reported


def test_whole_percents_freeze_once_they_stand_for_longer_than_fade_allows():
    one = follow((1 - 3e-4 * np.minimum(AGES, 350)).round(2))
    assert 430 < AGES[one.estimates["faults"].argmax()] < 550
    assert flags(one) == [Flag.FROZEN]


@pytest.mark.parametrize(("value", "age"), [(1, 2000), (0.99, 1200), (0.9731, 200)])
def test_a_value_that_never_moves_freezes_when_even_slow_fade_would_have_moved_it(value, age):
    one = follow(np.full(170, value), 3 * AGES)
    assert 3 * AGES[one.estimates["faults"].argmax()] == pytest.approx(age, abs=40)
