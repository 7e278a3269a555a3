"""What a jump from the trend proves to be: an outlier, a level shift, a new trend or a recovery.

Each verdict looks at one cell. If it applies, it moves that cell's particles and returns its events; else None.
"""

from statistics import median

import numpy as np

from app.prognostics.records import Event, EventType, Flags, Floats, Records
from app.prognostics.tracking import outliers, particles
from app.prognostics.tracking.innovation import Events, Innovation, rows_of
from app.prognostics.tracking.outliers import CONFIRMING_READINGS, LARGEST_REGENERATION, LEAST_JUMP, NEAR_ZERO
from app.prognostics.tracking.state import RECENT

LEAST_SHIFT = 0.042  # of health: 5 %, less the error of measuring it
SHIFT_SDS, SHIFT_FALLS = 3.5, 3.0  # a shift also stands clear of the noise, and of the usual fall between readings
SHIFT_DRIFT = 0.15  # how much of itself a shift may gain or lose while watched; NASA's regenerations lose a third
SPIKE_REMAINDER = 0.2  # a reading later, NASA's regenerations keep a third or more
SPIKE_GAP = 2.0  # over a longer gap, a regeneration too can be gone
BACK_REMAINDER = 0.4  # with less than this left of a jump, the watch ends
HIGHEST_LEVEL = 2.0  # a trend carried past this over a long gap says nothing
SETTLED_READINGS = 5  # a trend that rests on fewer can be outvoted, and has no level to shift from


def watch(states: Records, cloud: Floats, reading: Innovation) -> None:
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
            cell["jump_readings"] = 2 if takes_over else 1
            cell["jump_size"], cell["jump_miss_sd"] = miss, reading.miss_sd[row]
            cell["jump_health"], cell["jump_noise_sd"] = before.health[0], before.noise_sd[0]
            cell["jump_fade_rate"], cell["jump_fade_rate_sd"] = before.fade_rate[0], before.fade_rate_sd[0]


def settle(states: Records, cloud: Floats, reading: Innovation) -> tuple[Events, Flags]:
    """Judge the jumps being watched. Returns the events, and which cells were moved to another trend."""
    events: Events = []
    moved = np.zeros(len(states), bool)
    for row in rows_of(states["jump_readings"] > 0):
        cell = states[row]
        for verdict in (_passing, _level_shift, _new_trend, _recovery):
            if (found := verdict(cell, cloud[:, row])) is not None:
                moved[row], cell["outlier_run"] = True, 0
                events += [(row, event) for event in found]
                break
        else:
            if reading.outlier[row]:
                size = float(reading.miss[row]) if cell["accepted"] else None
                events.append((row, Event(EventType.OUTLIER, float(reading.age[row]), size)))
            elif cell["jump_readings"] >= RECENT or _is_back(cell):
                cell["jump_readings"] = 0
    return events, moved


def _departures(cell: np.void) -> list[float]:
    """How far each reading since the jump lies from the trend that it left."""
    count = min(cell["jump_readings"], RECENT)
    ages = cell["ages"][-count:]
    trend = cell["jump_health"] - cell["jump_fade_rate"] * (ages - ages[0])
    departures: list[float] = (cell["capacities"][-count:] - trend).tolist()
    return departures


def _is_back(cell: np.void) -> bool:
    return bool(cell["jump_readings"] > 1 and _departures(cell)[-1] / cell["jump_size"] < BACK_REMAINDER)


def _passing(cell: np.void, cloud: Floats) -> list[Event] | None:
    """A jump that the filter believed, as regeneration or as a bend, was an outlier if it is gone a reading later."""
    if cell["jump_readings"] != 2 or cell["outliers"][-2]:
        return None
    size, remainder = _departures(cell)
    if size > 0:
        gone = abs(remainder) < SPIKE_REMAINDER * size and cell["ages"][-1] - cell["ages"][-2] <= SPIKE_GAP
    else:
        gone = abs(remainder) < -BACK_REMAINDER * size and cell["accepted"] > SETTLED_READINGS
    if not gone:
        return None
    _resume_trend(cell, cloud, 0.0)
    events = _retract_regenerations(cell, 2)
    cell["outliers"][-2:] = True, False
    return [*events, Event(EventType.OUTLIER, float(cell["ages"][-2]), size)]


def _level_shift(cell: np.void, cloud: Floats) -> list[Event] | None:
    """A jump that neither decays, like regeneration, nor grows, like faster fade."""
    count = int(cell["jump_readings"])
    dense = cell["ages"][-1] - cell["ages"][-2] < outliers.LONG_WAIT
    like_regeneration = cell["jump_size"] > 0 and cell["outlier_run"] < count and dense
    if count != (RECENT if like_regeneration else CONFIRMING_READINGS):
        return None
    accepted_before = cell["accepted"] - np.count_nonzero(~cell["outliers"][-count:])
    had_level = accepted_before >= SETTLED_READINGS and NEAR_ZERO < cell["jump_health"] < HIGHEST_LEVEL
    if not had_level or median(cell["capacities"][-3:]) < NEAR_ZERO:
        return None
    ages, departures = cell["ages"][-count:].tolist(), _departures(cell)
    early, late = median(departures[:3]), median(departures[-(count // 2 + 1) :])
    usual_fall = cell["jump_fade_rate"] * (ages[-1] - ages[0]) / (count - 1)
    least = max(LEAST_SHIFT * min(cell["jump_health"], 1), LEAST_JUMP)
    if late * np.sign(cell["jump_size"]) < max(least, SHIFT_FALLS * usual_fall, SHIFT_SDS * cell["jump_miss_sd"]):
        return None
    drift = SHIFT_DRIFT * abs(late) + 1.5 * cell["jump_noise_sd"]
    if abs(early - late) > drift or abs(departures[-1] - late) > 2 * drift:
        return None
    size = median(departures)
    _resume_trend(cell, cloud, size)
    return [
        *_retract_outliers(cell, count),
        *_retract_regenerations(cell, count),
        Event(EventType.LEVEL_SHIFT, ages[0], size),
    ]


def _new_trend(cell: np.void, cloud: Floats) -> list[Event] | None:
    """Start again from a run of outliers that has lasted, or that outnumbers the readings before it."""
    run = int(cell["outlier_run"])
    count = min(run, CONFIRMING_READINGS)
    ages, capacities = cell["ages"][-count:], cell["capacities"][-count:]
    if run < 2 or capacities.min() < NEAR_ZERO:
        return None
    outvotes = cell["accepted"] < count and np.ptp(capacities) < 2 * LEAST_JUMP
    # Faults read low far more often than high, so a lower run needs one more vote.
    if not (outliers.lasted(cell) or (outvotes and (cell["jump_size"] > 0 or run >= 3))):
        return None
    # The Theil-Sen line, which one wild reading in the run does not move.
    first, second = np.triu_indices(count, 1)
    spans = np.maximum(ages[second] - ages[first], 1)
    fade_rate = 0 if outvotes and count == 2 else max(median((capacities[first] - capacities[second]) / spans), 0)
    levels = capacities - fade_rate * (ages[-1] - ages)
    health = float(median(levels))
    scatter = min(max(median(np.abs(levels - health)), particles.FIRST_NOISE), 1)
    if scatter > LEAST_JUMP and run < RECENT:
        return None
    particles.place(cloud, health, scatter, fade_rate, fade_rate / 2 + scatter / spans.max())
    cloud[particles.NOISE_VAR] = np.maximum(cloud[particles.NOISE_VAR], scatter**2)
    events = _retract_outliers(cell, count)
    if outvotes:
        events += [
            Event(EventType.OUTLIER, float(cell["ages"][index]), float(cell["capacities"][index]) - health)
            for index in range(max(RECENT - cell["readings"], 0), RECENT - count)
            if not cell["outliers"][index]
        ]
        cell["outliers"][:-count] = True
        cell["accepted"], cell["peak_health"], cell["jump_readings"] = 0, health - cell["shift"], 0
    cell["accepted"] += count
    return events


def _recovery(cell: np.void, cloud: Floats) -> list[Event] | None:
    """Pick up where readings return after a long run of outliers. The cell may have aged meanwhile, or rested."""
    capacity = cell["capacities"][-1]
    if cell["jump_readings"] <= CONFIRMING_READINGS or not cell["outliers"][-CONFIRMING_READINGS - 1 : -1].all():
        return None
    is_back = (
        cell["capacities"][-2] < NEAR_ZERO <= capacity and abs(capacity - cell["jump_health"]) < LARGEST_REGENERATION
    )
    if cell["outlier_run"] and not (is_back and cell["accepted"]):
        return None
    particles.place(cloud, capacity, LEAST_JUMP / 2, cell["jump_fade_rate"], 2 * cell["jump_fade_rate_sd"])
    cell["jump_readings"], cell["outliers"][-1] = 0, False
    return []


def _resume_trend(cell: np.void, cloud: Floats, shift: float) -> None:
    """Put the filter back on the trend that the jump left, moved by `shift`."""
    elapsed = cell["ages"][-1] - cell["ages"][-cell["jump_readings"]]
    health = cell["jump_health"] - cell["jump_fade_rate"] * elapsed + shift
    particles.place(cloud, health, cell["jump_noise_sd"], cell["jump_fade_rate"], cell["jump_fade_rate_sd"])
    cloud[particles.NOISE_VAR] = cell["jump_noise_sd"] ** 2
    cell["shift"] += shift
    cell["jump_readings"] = 0


def _retract_outliers(cell: np.void, count: int) -> list[Event]:
    """Those among the latest readings. The very latest has had no event yet."""
    ages = cell["ages"][-count:-1][cell["outliers"][-count:-1]]
    cell["outliers"][-count:] = False
    return [Event(EventType.OUTLIER, age, retracted=True) for age in ages.tolist()]


def _retract_regenerations(cell: np.void, count: int) -> list[Event]:
    ages = cell["ages"][-count:][cell["regenerations"][-count:]]
    cell["regenerations"][-count:] = False
    return [Event(EventType.REGENERATION, age, retracted=True) for age in ages.tolist()]
