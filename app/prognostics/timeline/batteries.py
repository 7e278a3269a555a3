"""Finds two batteries that report under one id by turns: the count breaks off, and later resumes where it left off."""

from math import inf, isnan, nan, nextafter

from app.prognostics.timeline.readings import SMALL_GAP, Reading

# A counter is not believed to run more than this many times faster than its own average.
PACE_RANGE = 4
# Only the latest few counters can resume, which keeps the search linear.
COUNTERS_REMEMBERED = 8

Counter = list[Reading]


def find_other_batteries(readings: list[Reading]) -> tuple[set[Reading], float]:
    """Those not of the first battery, and the cycle from which a further reading could change that."""
    counters = _sort_into_counters(readings)
    if len(counters) < 2:
        return set(), inf
    turn, latest = {reading: index for index, reading in enumerate(readings)}, readings[-1]
    others: set[Reading] = set()
    own_values: set[tuple[float, float]] = set()
    own_until, ceiling, has_just_resumed = -1, inf, False
    for counter in counters:
        if turn[counter[0]] > own_until:
            own_values |= {(reading.number, reading.capacity_ah) for reading in counter}
            # One straggler from before a reset does not make the new count another battery's, once that goes on.
            own_until = max((turn[r] for r in counter if r.number != counter[-1].number), default=turn[counter[0]])
            if counter[-1] is latest:
                own_until, has_just_resumed = turn[latest], own_until < turn[latest] - 1
        # One count alone is a glitch, and copies of the cell's own readings are resends.
        elif len({r.number for r in counter if (r.number, r.capacity_ah) not in own_values}) > 1:
            others.update(counter)
        elif counter[-1] is latest:
            ceiling = -inf
    if others and has_just_resumed:
        ceiling = nextafter(latest.number, inf)
    left_off = [counter[-1].number for counter in counters[-COUNTERS_REMEMBERED:]]
    return others, min([ceiling, *(cycle for cycle in left_off if cycle > latest.number)])


def _sort_into_counters(readings: list[Reading]) -> list[Counter]:
    """Readings in order of time, as counters in the order that they began."""
    current = readings[:1]
    counters, pace = [current], nan  # in cycles an hour
    turn_began = current[0].number if current else nan
    for reading in readings[1:]:
        gap = reading.number - current[-1].number
        if abs(gap) > SMALL_GAP and not 0 < gap <= _reach(current[-1], reading, pace):
            # Only a counter clear of the current one can resume. Otherwise this one restarted, and merely passed it.
            lowest, highest = (current[-1].number, inf) if gap > 0 else (-inf, turn_began - SMALL_GAP)
            apart = (counter for counter in counters[-COUNTERS_REMEMBERED:] if lowest < counter[-1].number < highest)
            if resumed := [counter for counter in apart if _resumes(counter[-1], reading, gap, pace)]:
                current, turn_began = resumed[-1], reading.number
            elif gap < 0 or not isnan(pace):
                current, turn_began = [], reading.number
                counters.append(current)
        current.append(reading)
        if reading.hours > current[0].hours and reading.number > current[0].number:
            pace = (reading.number - current[0].number) / (reading.hours - current[0].hours)
    return counters


def _reach(earlier: Reading, later: Reading, pace: float) -> float:
    """How many cycles can have passed between the two; NaN without a pace."""
    return PACE_RANGE * pace * (later.hours - earlier.hours)


def _resumes(left_off: Reading, reading: Reading, gap: float, pace: float) -> bool:
    reach = abs(gap) / 2 if isnan(pace) else SMALL_GAP + _reach(left_off, reading, pace)
    return 0 <= reading.number - left_off.number <= reach
