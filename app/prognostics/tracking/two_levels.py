"""A value that flips between two levels, as when two sensors share an id or a BMS falls back to a default."""

from itertools import pairwise
from statistics import median

from app.prognostics.flags import Flag, fault_bit
from app.prognostics.tracking import lines
from app.prognostics.tracking.cell import RECENT, Cell, Reading
from app.prognostics.tracking.outliers import LEAST_JUMP

TWO_LEVELS = fault_bit(Flag.TWO_LEVELS)

WINDOWS = (12, RECENT)  # readings looked at: quick flips show in the first, and slow ones in the second
LEAST_FLIPS = 4
LEAST_READINGS, LEAST_SHARE = 5, 0.2  # at each level; fewer are dips
SEPARATION = 1.5  # the empty band between the levels, over the range of either. Noise all but never leaves one
SETTLED_READINGS = 24  # in a row at one level end the fault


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
    if len(capacities) < WINDOWS[0] or abs(capacities[-1] - capacities[-2]) < LEAST_JUMP:
        return
    for window in WINDOWS:
        if (divide := _divide(capacities[-window:].tolist())) is not None:
            _follow_one_level(cell, reading, window, divide)
            return


def _divide(capacities: list[float]) -> float | None:
    """The value that parts two levels, if there are two."""
    ordered = sorted(capacities)
    divide = (ordered[0] + ordered[-1]) / 2
    lows = sum(capacity < divide for capacity in ordered)
    if min(lows, len(ordered) - lows) < max(LEAST_READINGS, LEAST_SHARE * len(ordered)):
        return None
    widest = max(ordered[lows - 1] - ordered[0], ordered[-1] - ordered[lows])
    if ordered[lows] - ordered[lows - 1] < max(LEAST_JUMP, SEPARATION * widest):
        return None
    flips = sum((one < divide) != (other < divide) for one, other in pairwise(capacities))
    return divide if flips >= LEAST_FLIPS else None


def _follow_one_level(cell: Cell, reading: Reading, window: int, divide: float) -> None:
    """Trust the level that moves, since a default does not. If both or neither do, trust the one that came first."""
    recent = list(zip(cell.ages[-window:], cell.capacities[-window:], strict=True))
    first = [point for point in recent if (point[1] < divide) == (cell.capacities[0] < divide)]
    second = [point for point in recent if point not in first]
    first_moves, second_moves = (len({capacity for _, capacity in points}) > 1 for points in (first, second))
    trusted, other = (second, first) if second_moves and not first_moves else (first, second)

    points = [point for point in zip(cell.ages, cell.capacities, strict=True) if point not in other]
    points = [point for point in points if (point[1] < divide) == (trusted[0][1] < divide)]
    ages, capacities = zip(*points, strict=True)
    trend = lines.fit(ages, capacities, reading.age)
    cell.shift += trend.health - cell.trend.health
    cell.trend, reading.moved = trend, True
    cell.other_level = median(capacity for _, capacity in other) - median(capacity for _, capacity in trusted)
    cell.faults |= TWO_LEVELS
    cell.readings_at_level = cell.outlier_run = cell.jump.readings = cell.outliers = cell.regenerations = 0
    cell.knee.extra_loss = 0.0
    reading.faulty = reading.outlier = recent[-1] in other
    del cell.ages[:], cell.capacities[:]
    cell.ages.extend(ages)
    cell.capacities.extend(capacities)
