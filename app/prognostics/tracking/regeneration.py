"""Regeneration: a run of rising readings that ends well above the trend. One event a run."""

import numpy as np

from app.prognostics.records import Event, EventType, Flags, Floats, Records
from app.prognostics.tracking.state import Events, Reading, rows_of

# Noise alone passes these about once in 300 readings; NASA's 1 % rises pass them.
LEAST_RISE, RISE_SDS, RISE_SDS_AFTER_REST = 0.004, 3.0, 2.0
# About one reading in fifty regenerates in the public fleets, and half of those that follow a rest.
CHANCE, CHANCE_AFTER_REST = 0.02, 0.5
# A rise this large that keeps less than this share for one more reading was a spike. NASA's keep a third or more.
LEAST_SPIKE, SPIKE_REMAINDER = 0.025, 0.2
DIP_SDS = 3.0


def chance(rested: Flags) -> Floats:
    """Prior odds that a reading shows regeneration."""
    return np.where(rested, CHANCE_AFTER_REST, CHANCE)


def detect(states: Records, reading: Reading, rested: Flags, moved: Flags) -> Events:
    """Report each run of rises once it stands clear of the noise, and revise its size as it goes on."""
    events = _retract_spikes(states, reading, moved)
    counted = ~(reading.outlier | moved)
    rising = counted & (reading.capacity > states["last_capacity"]) & (states["accepted"] > 3)
    carried = states["rise_baseline"] - reading.expected_fall
    baseline = np.where(np.isnan(carried), reading.expected, carried)
    miss_sd = np.fmin(states["rise_sd"], reading.miss_sd)
    size = reading.capacity - states["rise_from"]
    clear = (reading.capacity - baseline > np.where(rested, RISE_SDS_AFTER_REST, RISE_SDS) * miss_sd) & (
        size >= LEAST_RISE
    )
    found = rising & (clear | ~np.isnan(states["rise_age"]))
    states["rise_age"] = np.where(found, np.fmin(states["rise_age"], reading.age), np.nan)
    for row in rows_of(found):
        age = float(states["rise_age"][row])
        states["regenerations"][row, -1] = age == reading.age[row]
        events.append((row, Event(EventType.REGENERATION, age, float(size[row]))))

    # After a dip, a rise counts from where the reading should have been: the way back is not regeneration.
    dipped = ~moved & (reading.miss < -DIP_SDS * reading.miss_sd)
    level = np.where(reading.outlier & ~moved, reading.expected, reading.capacity)
    states["rise_baseline"] = np.where(rising, baseline, np.where(dipped, reading.expected, np.nan))
    states["rise_sd"] = np.where(rising, miss_sd, np.nan)
    states["rise_from"] = np.where(rising, states["rise_from"], np.where(dipped, reading.expected, level))
    states["last_capacity"] = level
    return events


def _retract_spikes(states: Records, reading: Reading, moved: Flags) -> Events:
    events: Events = []
    for row in rows_of(states["regenerations"][:, -2] & ~reading.outlier & ~moved):
        cell = states[row]
        age, gain = float(cell["ages"][-2]), float(cell["capacities"][-2] - cell["rise_baseline"])
        remainder = reading.capacity[row] + reading.expected_fall[row] - cell["rise_baseline"]
        if gain >= LEAST_SPIKE and remainder < SPIKE_REMAINDER * gain and reading.gap[row] <= 2:
            cell["regenerations"][-2], cell["outliers"][-2] = False, True
            events += [(row, Event(EventType.REGENERATION, age, retracted=True))]
            events += [(row, Event(EventType.OUTLIER, age, gain))]
    return events
