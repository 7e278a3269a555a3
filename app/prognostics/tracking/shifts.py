"""Readings far from the trend: outliers at first, and a level shift or a new trend if they last."""

from statistics import median

import numpy as np

from app.prognostics.records import Event, EventType, Flags, Floats, Records
from app.prognostics.tracking import particles
from app.prognostics.tracking.state import RECENT, Events, Reading, rows_of

# A jump is this far from the trend: under the 5 % steps to be found, over the sawtooth of changing discharge rates.
LEAST_JUMP, JUMP_SDS = 0.03, 4.0
LEAST_SHIFT = 0.036  # 5 % of a worn cell's capacity, less the error of measuring it
LARGEST_REGENERATION = 0.12  # the largest in NASA's cells is 0.08
LARGEST_MISS = 0.3  # beyond this a reading is an outlier however long the gap
LARGEST_FIRST_MISS = 0.45  # from the health expected of an unknown cell
NEAR_ZERO = 0.15  # readings under this never become the trend
CONFIRMING_READINGS = 5
LONG_WAIT = 20.0  # two readings that span this much age confirm each other; no dip lasts so long
SETTLED_READINGS = 5  # a trend that rests on fewer can be outvoted, and has no level to shift from


def find_outliers(states: Records, capacity: Floats, miss: Floats, miss_sd: Floats, expected_fall: Floats) -> Flags:
    """Which readings to keep from the filter. Between sparse readings, fade may well treble."""
    limit = np.minimum(np.maximum(JUMP_SDS * miss_sd, LEAST_JUMP) + 2 * expected_fall, LARGEST_MISS)
    limit = np.where(states["accepted"] > 0, limit, LARGEST_FIRST_MISS)
    # A run goes on until readings are halfway back, though the filter grows less sure while it waits.
    in_run = (states["outlier_run"] > 0) & (miss * states["jump_size"] > 0)
    limit = np.where(in_run, np.minimum(limit, np.maximum(np.abs(states["jump_size"]) / 2, 2 * miss_sd)), limit)
    may_regenerate = (miss > 0) & (states["accepted"] >= 3) & ~in_run
    outlier: Flags = (np.abs(miss) > limit + may_regenerate * (LARGEST_REGENERATION - LEAST_JUMP)) | (
        capacity < NEAR_ZERO
    )
    return outlier


def watch_jumps(states: Records, cloud: Floats, reading: Reading) -> None:
    """Note the trend that a jump leaves. Call it before the filter has seen the reading."""
    watching = states["jump_readings"] > 0
    states["jump_readings"] += watching
    for row in rows_of(reading.outlier | (np.abs(reading.miss) > LEAST_JUMP)):
        cell, miss = states[row], reading.miss[row]
        # One outlier does not end a watch; a second in a row starts its own.
        takes_over = cell["outlier_run"] == 2 and cell["jump_readings"] > 2
        if watching[row] and not takes_over:
            continue
        before = particles.believe(cloud[:, row : row + 1])
        if reading.outlier[row] or abs(miss) > 3 * before.noise_sd[0]:
            cell["jump_readings"], cell["jump_size"] = 2 if takes_over else 1, miss
            cell["jump_health"] = before.health[0]
            cell["jump_fade_rate"], cell["jump_fade_rate_sd"] = before.fade_rate[0], before.fade_rate_sd[0]
            cell["jump_noise_sd"] = before.noise_sd[0]


def settle(states: Records, cloud: Floats, reading: Reading) -> tuple[Events, Flags]:
    """Judge the jumps being watched. Returns the events, and which cells now follow a new trend."""
    events: Events = []
    moved = np.zeros(len(states), bool)
    for row in rows_of((states["jump_readings"] > 0) | reading.outlier):
        cell = states[row]
        verdict = _level_shift(cell, cloud[:, row])
        if verdict is None:
            verdict = _new_trend(cell, cloud[:, row])
        if verdict is not None:
            moved[row] = True
            cell["outlier_run"] = cell["jump_readings"] = 0
            events += [(row, event) for event in verdict]
        elif reading.outlier[row]:
            size = float(reading.miss[row]) if cell["accepted"] else None
            events.append((row, Event(EventType.OUTLIER, float(reading.age[row]), size)))
        elif cell["jump_readings"] >= RECENT or _is_back(cell):
            cell["jump_readings"] = 0
    return events, moved


def confirmed(cell: np.void) -> bool:
    """Whether the run of outliers has lasted too long to be a dip."""
    run = cell["outlier_run"]
    return bool(run >= CONFIRMING_READINGS or (run >= 2 and cell["ages"][-1] - cell["ages"][-run] >= LONG_WAIT))


def _departures(cell: np.void) -> list[float]:
    """How far each reading since the jump lies from the trend that it left."""
    count = min(cell["jump_readings"], RECENT)
    ages = cell["ages"][-count:]
    trend = cell["jump_health"] - cell["jump_fade_rate"] * (ages - ages[0])
    departures: list[float] = (cell["capacities"][-count:] - trend).tolist()
    return departures


def _is_back(cell: np.void) -> bool:
    return bool(cell["jump_readings"] > 1 and _departures(cell)[-1] / cell["jump_size"] < 0.4)


def _level_shift(cell: np.void, cloud: Floats) -> list[Event] | None:
    """A jump that neither decays, like regeneration, nor grows, like faster fade."""
    count = int(cell["jump_readings"])
    like_regeneration = cell["jump_size"] > 0 and cell["outlier_run"] < count
    if count != (RECENT if like_regeneration else CONFIRMING_READINGS):
        return None
    if cell["accepted"] - (count - cell["outliers"][-count:].sum()) < SETTLED_READINGS:
        return None
    departures = _departures(cell)
    early, late = median(departures[:3]), median(departures[-(count // 2 + 1) :])
    if abs(late) < LEAST_SHIFT or median(cell["capacities"][-3:]) < NEAR_ZERO or late * cell["jump_size"] < 0:
        return None
    slack = 1.5 * cell["jump_noise_sd"] / abs(late)
    if abs(early / late - 1) > 0.15 + slack or abs(departures[-1] / late - 1) > 0.3 + 2 * slack:
        return None
    ages = cell["ages"][-count:].tolist()
    size = median(departures)
    health = cell["jump_health"] - cell["jump_fade_rate"] * (ages[-1] - ages[0]) + size
    particles.place(cloud, health, cell["jump_noise_sd"], cell["jump_fade_rate"], cell["jump_fade_rate_sd"])
    cloud[particles.NOISE_VAR] = cell["jump_noise_sd"] ** 2
    cell["shift"] += size
    events = _clear_outliers(cell, count)
    rises = cell["ages"][-count:][cell["regenerations"][-count:]]
    events += [Event(EventType.REGENERATION, age, retracted=True) for age in rises.tolist()]
    return [*events, Event(EventType.LEVEL_SHIFT, ages[0], size)]


def _new_trend(cell: np.void, cloud: Floats) -> list[Event] | None:
    """Start again from a run of outliers that has lasted, or that outnumbers the readings before it."""
    run, accepted = int(cell["outlier_run"]), int(cell["accepted"])
    count = min(run, CONFIRMING_READINGS)
    ages, capacities = cell["ages"][-count:], cell["capacities"][-count:]
    if run < 2 or capacities.min() < NEAR_ZERO:
        return None
    outvotes = accepted < min(run, SETTLED_READINGS) and np.ptp(capacities) < 2 * LEAST_JUMP
    if not (confirmed(cell) or (outvotes and (cell["jump_size"] > 0 or run >= 3))):
        return None
    # The Theil-Sen line, which one wild reading in the run does not move.
    first, second = np.triu_indices(count, 1)
    spans = np.maximum(ages[second] - ages[first], 1e-6)
    slope = median((capacities[first] - capacities[second]) / spans)
    fade_rate = max(slope, 0) if count > 2 or not outvotes else 0
    levels = capacities - fade_rate * (ages[-1] - ages)
    health = median(levels)
    scatter = max(median(np.abs(levels - health)), particles.FIRST_NOISE)
    if scatter > LEAST_JUMP and run < RECENT:
        return None
    particles.place(cloud, health, scatter, fade_rate, fade_rate / 2 + scatter / spans.max())
    cloud[particles.NOISE_VAR] = scatter**2
    events = _clear_outliers(cell, count)
    if outvotes:
        earlier = range(max(RECENT - cell["readings"], 0), RECENT - count)
        events += [
            Event(EventType.OUTLIER, float(cell["ages"][index]), float(cell["capacities"][index] - health))
            for index in earlier
            if not cell["outliers"][index]
        ]
        cell["outliers"][: RECENT - count] = True
        cell["accepted"], cell["peak_health"] = count, health
    return events


def _clear_outliers(cell: np.void, count: int) -> list[Event]:
    """Retract the outliers among the latest readings. The very latest has had no event yet."""
    ages = cell["ages"][-count:-1][cell["outliers"][-count:-1]]
    cell["outliers"][-count:] = False
    return [Event(EventType.OUTLIER, age, retracted=True) for age in ages.tolist()]
