"""Readings that come from a faulty sensor. The filter coasts on its trend for as long as they last."""

from app.prognostics.flags import Flag, fault_bit
from app.prognostics.records import Event, EventType
from app.prognostics.tracking import repeats, two_levels
from app.prognostics.tracking.cell import Cell, Reading

FROZEN, READS_ZERO, IMPLAUSIBLE = (fault_bit(flag) for flag in (Flag.FROZEN, Flag.READS_ZERO, Flag.IMPLAUSIBLE))

ZERO = 0.001
NEAR_ZERO = 0.1  # a sudden fall to under this is the sensor's. NASA's failed discharges read up to 0.06
# No cell in service is first seen outside these. New cells of the public fleets read up to 1.13.
LEAST_FIRST, MOST_PLAUSIBLE = 0.5, 1.3
LEEWAY = 0.15  # beyond the threshold or the trend, where either lies near those limits


def screen(cell: Cell, reading: Reading, threshold: float) -> None:
    """Mark a reading that no cell could have given, or that a frozen sensor has repeated, and set the flags."""
    capacity, before = reading.capacity, cell.faults
    if cell.trusted:
        least, most = min(NEAR_ZERO, cell.trend.health / 2), max(MOST_PLAUSIBLE, cell.trend.health + LEEWAY)
    else:
        least, most = min(LEAST_FIRST, threshold - LEEWAY), MOST_PLAUSIBLE
    fault, doubt = 0, 3 * reading.known_variance**0.5
    if capacity <= ZERO or not max(least - doubt, least / 2) <= capacity <= most + doubt:
        fault = READS_ZERO if capacity <= ZERO or (cell.trusted and capacity < least) else IMPLAUSIBLE
        size = capacity - cell.trend.health if cell.trusted else None
        reading.events.append(Event(EventType.OUTLIER, reading.age, size))
        reading.faulty = True
        # One such reading among good ones is only an outlier, unless it is plainly zero.
        if cell.trusted and capacity > ZERO and not cell.was_impossible:
            fault = 0
        cell.was_impossible = True
    else:
        cell.was_impossible = False
        if before & FROZEN and abs(capacity - cell.repeats.value) >= repeats.SAME:
            cell.repeats.count = 0  # a freeze is no guide to how often values repeat
        repeats.note(cell, reading)
        if cell.repeats.count and repeats.is_frozen(cell):
            fault, reading.faulty = FROZEN, True
            if not before & FROZEN:
                repeats.forget(cell, reading)
    cell.faults = fault | before & two_levels.TWO_LEVELS
