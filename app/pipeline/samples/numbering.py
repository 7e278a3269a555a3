"""Gives the readings made from samples their cycle numbers, so that they fit among those that were posted."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple


class Mark(NamedTuple):
    """A posted reading: the cycles that the samples had counted by its time, and its own cycle."""

    counted: float
    cycle: float


def number(counted: Sequence[float], marks: Sequence[Mark], cycles_before: float | None) -> tuple[list[float], float]:
    """The cycle for each count, and what to add to a count that comes after them all.

    The posted counter rules. Between two marks the count is stretched to fit, and after the last it goes on.
    """
    later = [mark for mark in marks if mark.counted > 0]
    if len(later) < len(marks):
        first_cycle = max(marks[-len(later) - 1].cycle, cycles_before or 0.0)
    elif later and (cycles_before is None or cycles_before >= later[0].cycle):
        first_cycle = max(later[0].cycle - later[0].counted, 0.0)
    else:
        first_cycle = cycles_before or 0.0
    starts, cycles = [Mark(0.0, first_cycle), *later], []
    for count in counted:
        index = bisect_right(starts, count, key=lambda mark: mark.counted)
        start, scale = starts[index - 1], 1.0
        if index < len(starts) and (end := starts[index]).cycle >= start.cycle:  # or else the counter was reset
            scale = (end.cycle - start.cycle) / (end.counted - start.counted)
        cycles.append(count * scale + (start.cycle - start.counted * scale))
    return cycles, starts[-1].cycle - starts[-1].counted
