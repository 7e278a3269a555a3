"""End of life: a lasting fall to the threshold, dated to where the five-point median of the readings crosses it."""

from statistics import median

import numpy as np

from app.prognostics.records import Event, EventType, Flags, Floats, Records
from app.prognostics.tracking import outliers
from app.prognostics.tracking.particles import Belief
from app.prognostics.tracking.reading import Events, Reading, rows_of
from app.prognostics.tracking.state import RECENT

# A death is overturned only this far above the threshold, so that a cell hovering there does not flap.
LEAST_MARGIN, MARGIN_NOISE_SDS = 0.01, 3.0
# A fall between two readings is abrupt beyond a jump plus the steepest fade in the public fleets.
STEEPEST_FADE_RATE, LARGEST_FALL = 0.005, 0.4


def detect(states: Records, reading: Reading, belief: Belief, thresholds: Floats, moved: Flags) -> Events:
    ended = ~np.isnan(states["end_of_life_age"])
    low = reading.capacity <= thresholds
    events: Events = []
    for row in rows_of(np.where(ended, ~(low & states["lasting"]), low)):
        cell, threshold = states[row], float(thresholds[row])
        margin = max(LEAST_MARGIN, MARGIN_NOISE_SDS * belief.noise_sd[row])
        if ended[row]:
            event = _review(cell, threshold, margin, belief.health[row])
        else:
            height = belief.health[row] + belief.recoverable[row] - threshold
            on_trend = moved[row] or reading.miss[row] > -3 * reading.miss_sd[row] - 2 * reading.expected_fall[row]
            event = _declare(
                cell, threshold, margin, height <= margin / 3, on_trend and height <= reading.miss_sd[row] / 2
            )
        if event:
            events.append((row, event))
    return events


def _declare(cell: np.void, threshold: float, margin: float, level_is_near: bool, trend_arrived: bool) -> Event | None:
    """The latest reading is under the threshold. Is that the end?"""
    count, run = min(cell["readings"], RECENT), cell["outlier_run"]
    ages, capacities = cell["ages"][-count:].tolist(), cell["capacities"][-count:].tolist()
    lasting = count >= 3 and median(capacities[-5:]) <= threshold
    # Sparse readings cannot wait for a median of five.
    trend_arrived |= count >= 3 and capacities[-2] <= threshold and ages[-1] - ages[-2] >= outliers.LONG_WAIT
    if run:
        if not (outliers.lasted(cell) and max(capacities[-min(run, 5) :]) <= threshold):
            return None
    elif count < 3 or not (trend_arrived or (lasting and level_is_near)):
        return None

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
    if run:
        detail = "The readings are near zero or erratic; check the measurement."
    cell["end_of_life_age"], cell["lasting"], cell["doubtful"] = age, lasting, detail is not None
    return Event(EventType.END_OF_LIFE, age, detail=detail)


def _review(cell: np.void, threshold: float, margin: float, health: float) -> Event | None:
    """Retract a death that the readings since have overturned."""
    latest = cell["capacities"][-min(cell["readings"], 5) :].tolist()
    cell["lasting"] |= median(latest) <= threshold
    clear_of = threshold + (margin / 4 if cell["doubtful"] else margin)
    recovered = health > clear_of and min(latest[-2:]) > clear_of
    never_lasted = not cell["lasting"] and min(latest[-3:]) > threshold + 0.6 * margin
    if cell["outlier_run"] or not (recovered or never_lasted):
        return None
    age = float(cell["end_of_life_age"])
    cell["end_of_life_age"], cell["lasting"], cell["doubtful"] = np.nan, False, False
    return Event(EventType.END_OF_LIFE, age, retracted=True)
