"""Takes in one reading for each cell of a batch: filters it, then decides what happened."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.records import ESTIMATE, Flags, Floats, Records
from app.prognostics.tracking import end_of_life, jumps, knee, outliers, particles, regeneration
from app.prognostics.tracking.innovation import Events, Innovation, rows_of
from app.prognostics.tracking.state import STATE
from app.prognostics.tracking.update import update

STATE_VERSION = 1

# Before the first reading: wide enough for any cell in service.
FIRST_HEALTH, FIRST_HEALTH_SD = 0.9, 0.2
FIRST_FADE_RATE_SD = 0.003  # of a new cell; the public fleets' early rates lie within a few times this
SHORT_LIFE = 300.0  # a cell first seen after this age has shown that it fades slowly
SHALLOW_DISCHARGE_SD = 0.03  # error of scaling up a discharge, as its depth nears zero; a judgement, not a fit
# Limits that keep the state finite in single precision.
LARGEST_CAPACITY, LEAST_GAP, LARGEST_GAP = 10.0, 1e-6, 1e5

BLOCK = 128  # cells stepped at once; more would spill the processor's cache
STATE_BYTES = np.dtype((np.void, STATE.itemsize))

# Freeing one large block raises glibc's threshold for returning memory (mallopt(3), M_MMAP_THRESHOLD). Without it,
# each step's temporaries are paged in afresh, which makes a batch three times slower. The block is never touched.
np.empty(8 * 2**20, np.uint8)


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
    states = states.view(STATE_BYTES).copy().view(STATE)  # far quicker than copying field by field
    estimates, usable = np.empty(len(states), ESTIMATE), np.empty(len(states), bool)
    events: Events = []
    for first in range(0, len(states), BLOCK):
        rows = slice(first, first + BLOCK)
        usable[rows], found = _step_block(states[rows], estimates[rows], observations[rows], thresholds[rows], seed)
        events += [(first + row, event) for row, event in found]
    return Tracked(states, estimates, usable, events)


def _step_block(
    states: Records, estimates: Records, observations: Records, thresholds: Floats, seed: int
) -> tuple[Flags, Events]:
    """Write over `states` and fill in `estimates`."""
    cloud = states["cloud"].transpose(1, 0, 2).astype(float, order="C")
    rested = observations["rest_hours"] > 0.0

    reading = _compare(states, cloud, observations, seed)
    _remember(states, reading)
    jumps.watch(states, cloud, reading)
    update(cloud, reading, rested, states["accepted"])
    states["accepted"] += ~reading.outlier
    events, moved = jumps.settle(states, cloud, reading)
    events += regeneration.detect(states, reading, rested, moved)
    belief = regeneration.hold_health(states, particles.believe(cloud), moved)
    events += knee.detect(states, reading, belief)
    events += end_of_life.detect(states, reading, belief, thresholds, moved)

    particles.resample(cloud, states["readings"], seed)
    states["cloud"] = cloud.transpose(1, 0, 2)
    states["health"], states["fade_rate"], states["recoverable"] = belief.health, belief.fade_rate, belief.recoverable
    _report(estimates, states, belief, reading)
    return ~reading.outlier | moved, events


def _compare(states: Records, cloud: Floats, observations: Records, seed: int) -> Innovation:
    """Carry the filter to each reading's age, and set the reading against it."""
    age = observations["age"]
    capacity = np.fmin(np.fmax(observations["capacity"], 0.0), LARGEST_CAPACITY)
    gap = np.minimum(np.maximum(age - states["ages"][:, -1], LEAST_GAP), LARGEST_GAP)
    for row in rows_of(states["accepted"] < 2.0):
        if not states["accepted"][row]:
            _place_prior(cloud[:, row], abs(age[row]), capacity[row])
            states["first_age"][row], gap[row] = age[row], LEAST_GAP
        elif states["readings"][row] == 1:
            # Several readings to a unit of age, as in a cohort counted in days, allow faster fade to a unit.
            cloud[particles.FADE_VAR, row] /= min(max(gap[row], 0.1), 1) ** 2
    time_scale = np.abs(age) + particles.YOUTH
    particles.predict(cloud, gap, time_scale, states["readings"], seed)
    expected, variance = particles.expect(cloud)
    depth_var = (SHALLOW_DISCHARGE_SD * (1.0 - observations["depth"])) ** 2
    miss, miss_sd = capacity - expected, np.sqrt(variance + depth_var)
    fall = np.minimum(np.maximum(gap * states["fade_rate"], 0.0), 1.0)
    outlier = outliers.find(states, capacity, miss, miss_sd, fall)
    return Innovation(age, gap, time_scale, capacity, depth_var, expected, fall, miss, miss_sd, outlier)


def _place_prior(cloud: Floats, age: float, capacity: float) -> None:
    """A cell first seen late in life is taken to fade about as fast as it did to get there."""
    fade_rate = min(max(1 - capacity, particles.TYPICAL_LOSS), 0.5) / (age + SHORT_LIFE)
    fade_rate_sd = FIRST_FADE_RATE_SD * SHORT_LIFE / (3 * age + SHORT_LIFE)
    particles.place(cloud, FIRST_HEALTH, FIRST_HEALTH_SD, fade_rate, fade_rate_sd)


def _remember(states: Records, reading: Innovation) -> None:
    latest = {"ages": reading.age, "capacities": reading.capacity, "outliers": reading.outlier, "regenerations": False}
    for name, value in latest.items():
        recent = states[name]
        recent[:, :-1] = recent[:, 1:]
        recent[:, -1] = value
    states["readings"] += 1
    states["outlier_run"] = (states["outlier_run"] + 1) * reading.outlier


def _report(estimates: Records, states: Records, belief: particles.Belief, reading: Innovation) -> None:
    estimates["age"], estimates["health"] = reading.age, np.minimum(np.maximum(belief.health, 0.0), LARGEST_CAPACITY)
    for name in ("health_sd", "fade_rate", "fade_rate_sd", "recoverable", "noise_sd"):
        estimates[name] = getattr(belief, name)
    for name in ("readings", "shift", "regenerating", "end_of_life_age", "doubtful"):
        estimates[name] = states[name]
    estimates["temperature_slope"], estimates["faults"] = np.nan, 0
    for row in rows_of(reading.outlier):
        # The filter waits for the readings to come back. If they do not, show what they say, as a passing shift.
        if not states["accepted"][row]:
            estimates["health"][row] = reading.capacity[row]
        elif outliers.lasted(states[row]):
            shown = np.median(states["capacities"][row, -3:])
            estimates["shift"][row] += shown - estimates["health"][row]
            estimates["health"][row] = shown
