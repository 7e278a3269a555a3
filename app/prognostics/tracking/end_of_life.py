"""End of life: a lasting fall to the threshold, dated to where the five-point median of the readings crosses it."""

from statistics import median

import numpy as np

from app.prognostics.records import Event, EventType, Flags, Floats, Records
from app.prognostics.tracking import outliers
from app.prognostics.tracking.innovation import Events, Innovation, rows_of
from app.prognostics.tracking.particles import Belief
from app.prognostics.tracking.state import RECENT

# A death is overturned only this far above the threshold, so that a cell hovering there does not flap.
LEAST_MARGIN, MARGIN_NOISE_SDS = 0.01, 3.0
# However quiet the cell, a reading a few times this far off still continues its trend.
LEAST_MISS_SD = 0.003
# A fall between two readings is abrupt beyond a jump plus the steepest fade in the public fleets.
STEEPEST_FADE_RATE, LARGEST_FALL = 0.005, 0.4


def detect(states: Records, reading: Innovation, belief: Belief, thresholds: Floats, moved: Flags) -> Events:
    ended = ~np.isnan(states["end_of_life_age"])
    low = reading.capacity <= thresholds
    events: Events = []
    # Look at the living when they read low, and at the dead unless they are lastingly so.
    for row in rows_of(np.where(ended, ~(low & states["lasting"]), low)):
        cell, threshold = states[row], float(thresholds[row])
        margin = max(LEAST_MARGIN, MARGIN_NOISE_SDS * belief.noise_sd[row])
        if ended[row]:
            event = _review(cell, threshold, margin, belief.health[row])
        else:
            height = belief.health[row] + belief.recoverable[row] - threshold
            miss_sd = max(reading.miss_sd[row], LEAST_MISS_SD)
            on_trend = moved[row] or reading.miss[row] > -3 * miss_sd - 2 * reading.expected_fall[row]
            arrived = on_trend and height <= miss_sd / 2
            has_ended = _has_ended(cell, threshold, trend_arrived=arrived, level_is_near=height <= margin / 3)
            event = _declare(cell, threshold, margin) if has_ended else None
        if event:
            events.append((row, event))
    return events


def _has_ended(cell: np.void, threshold: float, *, trend_arrived: bool, level_is_near: bool) -> bool:
    """The latest reading is under the threshold. Is that the end?"""
    ages, capacities, run = cell["ages"], cell["capacities"], cell["outlier_run"]
    if run:
        return bool(outliers.lasted(cell) and capacities[-min(run, 5) :].max() <= threshold)
    # Sparse readings cannot wait for a median of five.
    twice_under = capacities[-2] <= threshold and ages[-1] - ages[-2] >= outliers.LONG_WAIT
    lasting = level_is_near and median(_latest(cell)) <= threshold
    return bool(cell["readings"] >= 3 and (trend_arrived or twice_under or lasting))


def _latest(cell: np.void, count: int = 5) -> list[float]:
    capacities: list[float] = cell["capacities"][-min(cell["readings"], count) :].tolist()
    return capacities


def _declare(cell: np.void, threshold: float, margin: float) -> Event:
    """Date the end, and say why if it is doubtful."""
    capacities = _latest(cell, RECENT)
    count = len(capacities)
    ages = cell["ages"][-count:].tolist()
    padded = capacities[:1] * 2 + capacities + capacities[-1:] * 2
    smooth = [median(padded[index : index + 5]) for index in range(count)]
    crossing = next((index for index in range(1, count) if smooth[index] <= threshold < smooth[index - 1]), 0)
    age, detail = ages[0], None
    if crossing:
        gap, fall = ages[crossing] - ages[crossing - 1], smooth[crossing - 1] - smooth[crossing]
        age = ages[crossing - 1] + gap * (smooth[crossing - 1] - threshold) / fall
        if fall > min(max(outliers.LEAST_JUMP, margin) + STEEPEST_FADE_RATE * gap, LARGEST_FALL):
            detail = "Capacity fell abruptly; check the measurement."
    elif cell["readings"] <= RECENT:
        detail = "The cell was under the threshold from its first readings."
    if cell["outlier_run"]:
        detail = "The readings are near zero or erratic; check the measurement."
    cell["end_of_life_age"], cell["doubtful"] = age, detail is not None
    cell["lasting"] = median(_latest(cell)) <= threshold
    return Event(EventType.END_OF_LIFE, age, detail=detail)


def _review(cell: np.void, threshold: float, margin: float, health: float) -> Event | None:
    """Retract a death that the readings since have overturned."""
    latest = _latest(cell)
    cell["lasting"] |= median(latest) <= threshold
    # A doubtful death is given up more easily, and so is one that rested on a single reading.
    clear_of = threshold + (margin / 4 if cell["doubtful"] else margin)
    recovered = health > clear_of and min(latest[-2:]) > clear_of
    never_lasted = not cell["lasting"] and min(latest[-3:]) > threshold + 0.6 * margin
    if cell["outlier_run"] or not (recovered or never_lasted):
        return None
    age = float(cell["end_of_life_age"])
    cell["end_of_life_age"], cell["lasting"], cell["doubtful"] = np.nan, False, False
    return Event(EventType.END_OF_LIFE, age, retracted=True)
