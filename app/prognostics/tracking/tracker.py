"""Takes in one reading for each cell of a batch: filters it, then decides what happened."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.records import ESTIMATE, Flags, Floats, Records
from app.prognostics.tracking import end_of_life, knee, particles, regeneration, shifts
from app.prognostics.tracking.state import STATE, Events, Reading, rows_of

STATE_VERSION = 1

# Before the first reading. Wide enough for any cell in service, and narrow enough to doubt a partial discharge.
FIRST_HEALTH, FIRST_HEALTH_SD = 0.9, 0.2
FIRST_FADE_RATE_SD = 0.003  # of a new cell; the public fleets' early rates lie within twice this
SHALLOW_DISCHARGE_SD = 0.03  # error of scaling up a discharge, as its depth nears zero
# Limits that keep the state finite in single precision.
LARGEST_CAPACITY, LEAST_GAP, LARGEST_GAP = 10.0, 1e-6, 1e5


@dataclass(frozen=True)
class Tracked:
    states: Records
    estimates: Records  # (cells,) of ESTIMATE
    usable: Flags  # False for a reading that methods should not see
    events: Events  # each with its cell's row in the batch


def start() -> Records:
    """State (1,) of a cell with no readings."""
    state = np.zeros(1, STATE)
    state["cloud"] = particles.start()
    for name in ("rise_baseline", "rise_sd", "rise_age", "end_of_life_age"):
        state[name] = np.nan
    return state


def step(states: Records, observations: Records, thresholds: Floats, seed: int) -> Tracked:
    states = states.copy()
    cloud = states["cloud"].transpose(1, 0, 2).astype(float, order="C")
    extra_var = (SHALLOW_DISCHARGE_SD * (1 - observations["depth"])) ** 2
    rested = observations["rest_hours"] > 0

    reading = _compare(states, cloud, observations, extra_var, seed)
    _remember(states, reading)
    shifts.watch_jumps(states, cloud, reading)
    particles.update(
        cloud, reading.capacity, extra_var, regeneration.chance(rested), ~reading.outlier, states["accepted"]
    )
    states["accepted"] += ~reading.outlier
    events, moved = shifts.settle(states, cloud, reading)
    events += regeneration.detect(states, reading, rested, moved)
    estimates = _estimate(states, particles.believe(cloud), reading, moved)
    events += knee.detect(states, reading, estimates["health"] - estimates["shift"], estimates["fade_rate"])
    events += end_of_life.detect(states, reading, estimates, thresholds)
    estimates["end_of_life_age"], estimates["doubtful"] = states["end_of_life_age"], states["doubtful"]

    particles.resample(cloud, states["readings"], seed)
    states["cloud"] = cloud.transpose(1, 0, 2)
    return Tracked(states, estimates, ~reading.outlier | moved, events)


def _compare(states: Records, cloud: Floats, observations: Records, extra_var: Floats, seed: int) -> Reading:
    """Carry the filter to each reading's age, and set the reading against it."""
    age = observations["age"]
    capacity = np.fmin(np.fmax(observations["capacity"], 0), LARGEST_CAPACITY)
    gap = np.minimum(np.maximum(age - states["ages"][:, -1], LEAST_GAP), LARGEST_GAP)
    for row in rows_of(states["accepted"] == 0):
        # A cell first seen late in life has faded about as fast as it took to get there.
        time_scale = abs(age[row]) + 10 * particles.YOUTH
        fade_rate = max(1 - capacity[row], particles.TYPICAL_LOSS) / time_scale if capacity[row] > 0.5 else 0
        fade_rate_sd = FIRST_FADE_RATE_SD * 10 * particles.YOUTH / (time_scale + 2 * abs(age[row]))
        particles.place(cloud[:, row], FIRST_HEALTH, FIRST_HEALTH_SD, fade_rate, fade_rate_sd)
        states["first_age"][row], gap[row] = age[row], LEAST_GAP
    expected_fall = gap * particles.fade_rate(cloud)
    particles.predict(cloud, np.abs(age), gap, states["readings"], seed)
    expected, variance = particles.expect(cloud)
    miss, miss_sd = capacity - expected, np.sqrt(variance + extra_var)
    expected_fall = np.maximum(expected_fall, 0)
    outlier = shifts.find_outliers(states, capacity, miss, miss_sd, expected_fall)
    return Reading(age, gap, capacity, expected, expected_fall, miss, miss_sd, outlier)


def _remember(states: Records, reading: Reading) -> None:
    latest = {"ages": reading.age, "capacities": reading.capacity, "outliers": reading.outlier, "regenerations": False}
    for name, value in latest.items():
        recent = states[name]
        recent[:, :-1] = recent[:, 1:]
        recent[:, -1] = value
    states["readings"] += 1
    states["outlier_run"] = (states["outlier_run"] + 1) * reading.outlier


def _estimate(states: Records, belief: particles.Belief, reading: Reading, moved: Flags) -> Records:
    # While a rest's gain lasts, whatever would lift health is counted as part of that gain.
    lingering = states["regenerating"] & (belief.recoverable > np.maximum(belief.noise_sd, regeneration.LEAST_RISE))
    regenerating = (~np.isnan(states["rise_age"]) | lingering) & ~moved
    health = np.where(regenerating, np.minimum(belief.health, states["health"]), belief.health)
    states["health"], states["regenerating"] = health, regenerating

    estimates = np.zeros(len(states), ESTIMATE)
    estimates["age"], estimates["readings"] = reading.age, states["readings"]
    estimates["health"], estimates["health_sd"] = np.maximum(health, 0), belief.health_sd
    estimates["fade_rate"], estimates["fade_rate_sd"] = belief.fade_rate, belief.fade_rate_sd
    estimates["recoverable"] = np.maximum(belief.health + belief.recoverable - health, 0)
    estimates["noise_sd"], estimates["shift"] = belief.noise_sd, states["shift"]
    estimates["regenerating"] = regenerating
    for row in rows_of(states["outlier_run"] > 0):
        # The filter waits for readings to come back. Meanwhile, show what they say, as a passing shift.
        if not states["accepted"][row]:
            estimates["health"][row] = reading.capacity[row]
        elif shifts.confirmed(states[row]):
            shown = np.median(states["capacities"][row, -3:])
            estimates["shift"][row] += shown - estimates["health"][row]
            estimates["health"][row] = shown
    return estimates
