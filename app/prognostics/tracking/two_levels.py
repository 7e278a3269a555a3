"""A value that flips between two levels, as when two sensors share an id or a BMS falls back to a default."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from math import nan
from statistics import median

from app.prognostics.flags import Flag, fault_bit
from app.prognostics.tracking import lines
from app.prognostics.tracking.cell import RECENT, Cell, Reading
from app.prognostics.tracking.outliers import LEAST_JUMP

TWO_LEVELS = fault_bit(Flag.TWO_LEVELS)

# Readings looked at, and the empty band asked between the levels, over the range of either. Quick flips show in the
# first window, and slow ones in the second. Noise all but never leaves such a band.
SHORT_WINDOW = 12
WINDOWS = ((SHORT_WINDOW, 2.5), (RECENT, 1.25))
LEAST_FLIPS = 4
LEAST_READINGS, LEAST_SHARE = 5, 0.2  # at each level; fewer are dips
SETTLED_READINGS = 30  # in a row at one level end the fault


def screen(cell: Cell, reading: Reading) -> None:
    """While the fault lasts, mark the readings at the untrusted level."""
    at_other = abs(reading.innovation - cell.other_level) < abs(cell.other_level) / 2
    run = cell.readings_at_level
    cell.readings_at_level = min(run, 0) - 1 if at_other else max(run, 0) + 1
    if abs(cell.readings_at_level) >= SETTLED_READINGS:
        cell.faults &= ~TWO_LEVELS
    elif at_other:
        cell.other_level += (reading.innovation - cell.other_level) / 4
        reading.faulty = True


def detect(cell: Cell, reading: Reading) -> None:
    """After a jump, look for two levels in the latest readings. If there are, follow the one to be trusted."""
    capacities = cell.capacities
    if len(capacities) < SHORT_WINDOW or abs(capacities[-1] - capacities[-2]) < LEAST_JUMP:
        return
    for window, separation in WINDOWS:
        if len(capacities) > window * 2 / 3 and (divide := _divide(capacities[-window:], separation)) is not None:
            _follow_one_level(cell, reading, divide)
            return


def _divide(capacities: Sequence[float], separation: float) -> float | None:
    """The value that parts two levels, if there are two."""
    ordered = sorted(capacities)
    divide = (ordered[0] + ordered[-1]) / 2
    lows = bisect_left(ordered, divide)
    if min(lows, len(ordered) - lows) < max(LEAST_READINGS, LEAST_SHARE * len(ordered)):
        return None
    widest = max(ordered[lows - 1] - ordered[0], ordered[-1] - ordered[lows])
    if ordered[lows] - ordered[lows - 1] < max(LEAST_JUMP, separation * widest):
        return None
    flips = sum((one < divide) != (other < divide) for one, other in pairwise(capacities))
    return divide if flips >= LEAST_FLIPS else None


def _follow_one_level(cell: Cell, reading: Reading, divide: float) -> None:
    low, high = ([one for one in cell.capacities if (one > divide) == side] for side in (False, True))
    # Trust the level that is no default; else the one that the cell had to itself; else the higher, as faults read low.
    was_low = max(cell.capacities[:LEAST_READINGS]) < divide
    trusts_low = _is_default(high, low) or (was_low and not _is_default(low, high))
    trusted, other = (low, high) if trusts_low else (high, low)
    ages = [age for age, one in zip(cell.ages, cell.capacities, strict=True) if (one < divide) == trusts_low]

    trend = lines.fit(ages, trusted, reading.age)
    cell.shift += trend.health - cell.trend.health
    cell.trend = trend
    _raise(cell, reading, median(other[-3:]) - median(trusted[-3:]), at_other=cell.capacities[-1] in other)
    cell.ages, cell.capacities = array("d", ages), array("d", trusted)


def _is_default(level: list[float], other: list[float]) -> bool:
    return len(set(level)) == 1 and (level[0] == 1 or len(set(other)) >= LEAST_READINGS - 1)


def note_shift(cell: Cell, reading: Reading, age: float, size: float) -> None:
    """Slower flips pass for level shifts, until one has been undone and comes again."""
    undoes = abs(size + cell.last_shift) < abs(size) / 4 and cell.readings - cell.last_shift_reading < SETTLED_READINGS
    cell.undone_shifts = cell.undone_shifts + 1 if undoes else 0
    cell.last_shift, cell.last_shift_age, cell.last_shift_reading = size, age, cell.readings
    if cell.undone_shifts == 2 and not cell.faults:
        reading.events.pop()
        cell.trend.health -= size
        cell.shift -= size
        cell.last_shift, cell.last_shift_age = 0.0, nan
        _raise(cell, reading, size, at_other=True)
        while len(cell.ages) > 1 and cell.ages[-1] >= age:
            del cell.ages[-1], cell.capacities[-1]


def _raise(cell: Cell, reading: Reading, other_level: float, *, at_other: bool) -> None:
    cell.faults |= TWO_LEVELS
    cell.other_level, cell.knee.extra_loss = other_level, 0.0
    cell.readings_at_level = cell.outlier_run = cell.jump.readings = cell.outliers = cell.regenerations = 0
    reading.faulty = reading.outlier = at_other
    reading.moved = True
