"""A counter that is read more often than it ticks gives several readings with one count."""

from itertools import groupby

from app.prognostics.timeline.readings import Reading

# An exact copy this soon after a reading is a gateway's retry, and no sign of polling.
RETRY_HOURS = 1 / 6


def group_repeats(readings: list[Reading]) -> dict[Reading, list[Reading]]:
    """For readings in order of time: each that moved the count, and those that then repeated it."""
    groups = (list(group) for _, group in groupby(readings, key=lambda reading: reading.cycle))
    return {group[0]: group[1:] for group in groups}


def is_polled(repeats: dict[Reading, list[Reading]]) -> bool:
    """Whether the repeats are readings in their own right. Retries and one late copy are not."""
    pairs = [(first, repeat) for first, later in repeats.items() for repeat in later]
    if any(repeat.capacity_ah != first.capacity_ah for first, repeat in pairs):
        return True
    return sum(repeat.hours - first.hours > RETRY_HOURS for first, repeat in pairs) > 1
