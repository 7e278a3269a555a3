"""Where time is age, the earliest reading sets every other's age. So one from a clock that was reset must not count."""

from app.prognostics.timeline.readings import Reading

# A judgement, not a fit: few cells go this long and lose less than this share of their capacity.
LONG_SILENCE_DAYS, LEAST_LOSS = 1_000, 0.02


def count_misdated(readings: list[Reading]) -> int:
    """How many of these, in order of time, come before a long silence that left no mark on the cell.

    A real early reading, such as one from commissioning, is told apart by the capacity lost since. Two readings
    must follow, close together, so that a cell which is only ever checked every few years keeps them all.
    """
    misdated, highest = 0, 0.0
    for count, (last, first, second) in enumerate(zip(readings, readings[1:], readings[2:], strict=False), start=1):
        highest = max(highest, last.full_capacity_ah)
        resumes = first.days - last.days > LONG_SILENCE_DAYS >= second.days - first.days
        if resumes and min(first.full_capacity_ah, second.full_capacity_ah) >= (1 - LEAST_LOSS) * highest:
            misdated, highest = count, 0.0
    return misdated
