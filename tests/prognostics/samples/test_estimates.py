"""Known batteries are simulated, and their capacities recovered."""

import numpy as np
import pytest

from app.prognostics.flags import Flag
from app.prognostics.samples.counter import Counter
from app.prognostics.samples.estimator import Estimator
from app.prognostics.samples.records import BLANK_WHOLE, SAMPLE
from app.simulation.bms import Battery, Bms, Gateway, simulate

SPARSE = Gateway(interval_seconds=300)


def estimate(seconds, current_a, soc_percent):
    """The estimator, and the believed estimates' times, capacities and standard deviations, for a rating of 100 Ah."""
    samples = np.zeros(len(seconds), SAMPLE)
    samples["time_ms"], samples["current_a"] = np.multiply(seconds, 1000), current_a
    samples["soc"], samples["temperature"] = np.round(np.multiply(soc_percent, 100)), BLANK_WHOLE
    estimator = Estimator()
    estimates = estimator.take(Counter().count(samples, 100), 100)
    believed = filter(estimator.verdict.believes, estimates)
    rows = [(one.time_ms / 1000, 100 * one.health, 100 * one.health_sd) for one in believed]
    return estimator, *np.reshape(rows, (-1, 3)).T


def errors(telemetry):
    estimator, seconds, capacities, sds = estimate(*telemetry[:3])
    return estimator, capacities - np.interp(seconds, telemetry.seconds, telemetry.capacity_ah), sds


def steady(*steps, capacity_ah=90, soc=50, whole=False):
    """Samples a minute apart, from steps of amperes and hours. SOC is exact, and stops at 100 %."""
    current_a = np.concatenate([np.full(round(60 * hours), float(amperes)) for amperes, hours in steps])
    socs = [soc := min(soc + step / 60 / capacity_ah * 100, 100) for step in current_a]
    return 1.7e9 + 60 * np.arange(len(socs)), current_a, np.round(socs, 0 if whole else 2)


@pytest.mark.parametrize(
    "bms",
    [Bms(), Bms(setting=None), Bms(offset_c=-0.01), Bms(soc_sd=0.5), Bms(setting=None, corrects_after_hours=None)],
)
def test_capacity_is_within_one_and_a_half_percent_after_30_charges(bms):
    telemetry = simulate(30, bms=bms, gateway=SPARSE)
    estimator, error_ah, sds = errors(telemetry)
    assert len(error_ah) >= 12
    assert abs(np.average(error_ah, weights=sds**-2)) < 0.015 * 88
    assert estimator.cycles == pytest.approx(telemetry.cycles[-1], rel=0.1)
    assert not estimator.flags


@pytest.mark.parametrize("correction_sd", [0.5, 2])
def test_uncertainty_is_calibrated_however_well_the_bms_reads_voltage(correction_sd):
    _, error_ah, sds = errors(simulate(150, bms=Bms(correction_sd=correction_sd), gateway=SPARSE))
    assert 0.83 <= np.mean(np.abs(error_ah) < 1.645 * sds) <= 0.96


@pytest.mark.parametrize(
    ("bms", "gateway"),
    [
        (Bms(corrects_after_hours=None, corrects_at_full=False), SPARSE),
        (Bms(corrects_after_hours=None, offset_c=-0.004), Gateway(300, dropped_share=0.2, outages_a_day=1)),
        (Bms(corrects_after_hours=None, soc_sd=0.5), SPARSE),
        (Bms(corrects_after_hours=None), Gateway(300, sleeps_at_rest=True)),
    ],
)
def test_an_echo_of_the_rating_gives_no_estimate(bms, gateway):
    estimator, error_ah, _ = errors(simulate(30, bms=bms, gateway=gateway))
    assert (estimator.flags, len(error_ah)) == ({Flag.ECHOES_SETTING}, 0)


@pytest.mark.parametrize(("setting", "echoes"), [(0.93, True), (None, False)])
def test_in_time_another_setting_is_told_from_a_capacity_that_the_bms_learns(setting, echoes):
    bms = Bms(setting=setting, corrects_after_hours=None)
    estimator, error_ah, _ = errors(simulate(150, Battery(health=1, shallowest=0.7, deepest=0.9), bms, SPARSE))
    assert (Flag.ECHOES_SETTING in estimator.flags, len(error_ah) == 0) == (echoes, echoes)


def test_a_short_swing_is_weighed_down_and_not_dropped():
    _, _, capacities, sds = estimate(*steady((-30, 2), (30, 0.3), (-30, 0.3), (0, 7), soc=90, whole=True))
    assert capacities == pytest.approx([90] * 3, rel=0.1)
    assert sds[1] > 4 * sds[0]


def test_a_charge_gives_its_reading_only_once_it_is_over():
    assert not len(estimate(*steady((30, 1)))[2])
    assert estimate(*steady((30, 1), (0, 0.5)))[2] == pytest.approx([90], rel=0.005)


def test_current_that_flows_on_at_full_does_not_raise_the_estimate():
    assert estimate(*steady((30, 1.5), (10, 1), (0, 1)))[2] == pytest.approx([90], rel=0.005)


def test_a_gap_costs_neither_capacity_nor_cycles():
    samples = steady((-30, 2), (0, 1), (30, 2), (0, 1), soc=90)
    whole = estimate(*samples)[0]
    estimator, _, capacities, _ = estimate(*(np.delete(column, np.s_[40:80]) for column in samples))
    assert capacities == pytest.approx([90, 90], rel=0.005)
    assert whole.cycles == pytest.approx(0.6, rel=0.01)
    assert estimator.cycles == pytest.approx(0.6, rel=0.03)


@pytest.mark.parametrize(("column", "value"), [(1, 3276.7), (2, 0), (2, 100)])
def test_a_glitch_costs_neither_capacity_nor_cycles(column, value):
    samples = steady((30, 2), (0, 1), soc=20)
    samples[column][60] = value
    estimator, _, capacities, _ = estimate(*samples)
    assert len(capacities)
    assert capacities == pytest.approx([90] * len(capacities), rel=0.005)
    assert estimator.cycles == pytest.approx(0.3, rel=0.03)


def test_an_idle_battery_counts_no_cycles():
    seconds, current_a, soc = steady((0.3, 100))
    estimator = estimate(seconds, current_a, 50 + np.arange(len(soc)) % 2)[0]
    assert estimator.cycles < 0.01
