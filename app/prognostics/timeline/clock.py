"""Tells a clock that was put back from a counter that was reset. Both make low counts follow high ones in time."""

from math import inf

from app.prognostics.timeline.readings import Reading

# The clock is doubted only after it has run well for this many readings, and where the count runs on unbroken.
LEAST_TRUSTED = 3
UNBROKEN_GAP = 10
# Up to this far back it is taken for a change of season or of zone, with no further evidence.
ZONE_CHANGE_HOURS = 14


def find_mistimed(timed: list[Reading]) -> tuple[set[Reading], float]:
    """The readings whose times cannot be right, and the cycle from which a further one could change that."""
    readings = sorted(timed, key=lambda reading: reading.number)
    if len({reading.number for reading in readings}) < len(readings):
        return set(), inf  # a count came twice, which no clock explains
    mistimed: set[Reading] = set()
    start = 1
    while start < len(readings):
        before, end = readings[start - 1], start
        while end < len(readings) and readings[end].hours < before.hours:
            end += 1
        if end > start:
            earlier = readings[start - 2]
            if start >= LEAST_TRUSTED and earlier not in mistimed and _ran_ahead(earlier, before, readings[start]):
                mistimed.add(before)
                end = start
            elif start >= LEAST_TRUSTED and _is_one_count(readings, start, end):
                mistimed.update(readings[start:end])
            else:
                return set(), inf if end < len(readings) else readings[start].number - UNBROKEN_GAP
        start = end + 1
    return mistimed, -inf if mistimed & {*readings[-2:]} else inf


def _ran_ahead(earlier: Reading, reading: Reading, later: Reading) -> bool:
    return earlier.hours <= later.hours and later.number - earlier.number <= UNBROKEN_GAP


def _is_one_count(readings: list[Reading], start: int, end: int) -> bool:
    """Whether `readings[start:end]`, stamped before the reading that they follow, belong where their counts say."""
    before, first, last = readings[start - 1], readings[start], readings[end - 1]
    fills_a_hole = end == start + 1 < len(readings)
    if first.number - before.number > UNBROKEN_GAP and not fills_a_hole:
        return False
    # After a reset, capacity would run on from the last of them to the lowest count instead.
    runs_on = abs(first.capacity_ah - before.capacity_ah) < abs(last.capacity_ah - readings[0].capacity_ah)
    return runs_on or (before.hours - first.hours <= ZONE_CHANGE_HOURS and first.hours >= readings[0].hours)
