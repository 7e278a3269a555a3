"""Regeneration: a run of rising readings that ends well above the trend. One event a run."""

import numpy as np

from app.prognostics.records import Event, EventType, Flags, Records
from app.prognostics.tracking.innovation import Events, Innovation, rows_of
from app.prognostics.tracking.particles import Belief

# Noise alone passes these about once in 300 readings; NASA's rises of 1 % pass them.
LEAST_RISE, RISE_SDS, RISE_SDS_AFTER_REST = 0.004, 3.0, 2.0
EARLY_SDS = 15.0  # over the count of readings: more is asked while the noise is little known
DIP_SDS = 3.0


def detect(states: Records, reading: Innovation, rested: Flags, moved: Flags) -> Events:
    """Report each run of rises once it stands clear of the noise, and revise its size as it goes on."""
    rising = (reading.capacity > states["last_capacity"]) & (states["accepted"] > 3.0) & ~(reading.outlier | moved)
    carried = states["rise_baseline"] - reading.expected_fall
    baseline = np.where(np.isnan(carried), reading.expected, carried)
    miss_sd = np.fmin(states["rise_sd"], reading.miss_sd)
    events: Events = []
    ages = np.full(len(states), np.nan)
    for row in rows_of(
        rising & ((reading.capacity - baseline > RISE_SDS_AFTER_REST * miss_sd) | states["regenerating"])
    ):
        cell, size = states[row], float(reading.capacity[row] - states["rise_from"][row])
        sds = (RISE_SDS_AFTER_REST if rested[row] else RISE_SDS) + EARLY_SDS / cell["accepted"]
        if not np.isnan(cell["rise_age"]):
            ages[row] = cell["rise_age"]
        elif size >= LEAST_RISE and reading.capacity[row] - baseline[row] > sds * miss_sd[row]:
            ages[row], cell["regenerations"][-1] = reading.age[row], True
        else:
            continue
        events.append((row, Event(EventType.REGENERATION, float(ages[row]), size)))

    # After a dip, a rise counts from where the reading should have been: the way back is not regeneration.
    dipped = (reading.miss < -DIP_SDS * reading.miss_sd) & ~moved
    level = np.where(reading.outlier & ~moved, reading.expected, reading.capacity)
    states["rise_age"], states["last_capacity"] = ages, level
    states["rise_baseline"] = np.where(rising, baseline, np.where(dipped, reading.expected, np.nan))
    states["rise_sd"] = np.where(rising, miss_sd, np.nan)
    states["rise_from"] = np.where(rising, states["rise_from"], np.where(dipped, reading.expected, level))
    return events


def hold_health(states: Records, belief: Belief, moved: Flags) -> Belief:
    """While a rest's gain lasts, count whatever would lift health as part of that gain."""
    lingering = states["regenerating"] & (belief.recoverable > np.maximum(belief.noise_sd, LEAST_RISE))
    states["regenerating"] = regenerating = (lingering | ~np.isnan(states["rise_age"])) & ~moved
    lift = np.maximum(belief.health - states["health"], 0.0) * regenerating
    recoverable = np.maximum(belief.recoverable + lift, 0.0)
    health = np.where(lift > 0.0, states["health"], belief.health)
    return Belief(health, belief.fade_rate, recoverable, belief.health_sd, belief.fade_rate_sd, belief.noise_sd)
