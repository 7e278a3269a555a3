"""Gives the readings made from samples their cycle numbers, so that they fit among those that were posted."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple


class Mark(NamedTuple):
    """A posted reading: its cycle, and the cycles that the samples had counted by its time."""

    counted: float
    cycle: float


def number(counted: Sequence[float], marks: Sequence[Mark], cycles_before: float) -> tuple[list[float], float]:
    """The cycle for each count, and what to add to a count that comes after them all.

    The posted counter rules. Counts go on from the last posted reading before them, and are squeezed where they
    would otherwise reach the next.
    """
    starts = [Mark(0.0, cycles_before), *marks]
    if marks and marks[0].cycle < cycles_before:
        starts[0] = Mark(0.0, max(marks[0].cycle - marks[0].counted, 0.0))
    cycles = []
    for count in counted:
        index = max(bisect_right(starts, count, key=lambda mark: mark.counted) - 1, 0)
        start, scale = starts[index], 1.0
        if index + 1 < len(starts) and (end := starts[index + 1]).cycle >= start.cycle:
            scale = min(1.0, (end.cycle - start.cycle) / (end.counted - start.counted))
        cycles.append((count * scale) + (start.cycle - start.counted * scale))
    return cycles, starts[-1].cycle - starts[-1].counted
