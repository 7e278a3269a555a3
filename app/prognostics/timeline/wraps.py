"""Without times, readings from after a counter wrapped look like early ones. Only their capacity gives them away."""

import numpy as np

from app.prognostics.timeline.readings import SMALL_GAP, Reading

# Where counters of 8, 10 and 12 bits, and of three digits, start again.
COUNTER_SIZES = (256, 1_000, 1_024, 4_096)
# In order of count, capacity must somewhere rise by this share: from a wrapped reading to one that is not.
LEAST_RISE = 0.01
# The fade over one turn of the counter must be this many standard deviations of the noise.
LEAST_SEPARATION = 8
LEAST_FITTED, LEAST_WRAPPED = 5, 3


def is_possible(top: float, gap: float, largest_rise: float) -> bool:
    """Whether a log that reached the count `top` by a step of `gap` may hold wrapped readings."""
    return largest_rise >= LEAST_RISE and _counter_size(top, gap) is not None


def _counter_size(top: float, gap: float) -> int | None:
    return next((size for size in COUNTER_SIZES if 0 < size - top <= max(SMALL_GAP, 2 * gap)), None)


def find_wrapped(readings: list[Reading]) -> set[Reading]:
    """Of readings in order of count, the low ones that lie on the high ones' line of fade one turn later."""
    if len(readings) < LEAST_FITTED + LEAST_WRAPPED:
        return set()
    if (size := _counter_size(readings[-1].number, readings[-1].number - readings[-2].number)) is None:
        return set()
    counts, capacities = np.array([(reading.number, reading.capacity_ah) for reading in readings]).T
    high = counts >= size / 2
    if high.sum() < LEAST_FITTED:
        return set()
    slope, intercept = np.polyfit(counts[high], capacities[high], 1)
    residuals, fade_in_turn = capacities - (intercept + slope * counts), -slope * size
    if fade_in_turn <= LEAST_SEPARATION * residuals[high].std():
        return set()
    wrapped = ~high & (np.abs(residuals + fade_in_turn) < fade_in_turn / 2)
    # A cell whose capacity rose in early life also starts below the line, but it rejoins it gradually.
    rejoins = wrapped[:-1] & ~wrapped[1:]
    rises = capacities[1:] / np.where(capacities[:-1] > 0, capacities[:-1], np.inf) - 1
    is_abrupt = (np.diff(residuals) > fade_in_turn / 2) & (rises >= LEAST_RISE)
    if wrapped.sum() < LEAST_WRAPPED or not (rejoins & is_abrupt).any():
        return set()
    return {reading for reading, is_wrapped in zip(readings, wrapped, strict=True) if is_wrapped}
