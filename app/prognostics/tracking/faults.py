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
# A fault that comes and goes this often in this many readings stays flagged between its runs, so that alerts rest.
FLICKER_RUNS, FLICKER_READINGS = 3, 16
_FLICKER_SPAN = 2**FLICKER_READINGS


def screen(cell: Cell, reading: Reading, threshold: float) -> None:
    """Mark a reading that no cell could have given, or that a frozen sensor has repeated, and set the flags."""
    capacity, before = reading.capacity, cell.faults
    fault = 0 if LEAST_FIRST <= capacity <= MOST_PLAUSIBLE else _fault_of_value(cell, reading, threshold)
    cell.impossible = impossible = (cell.impossible << 1 | (fault > 0)) % _FLICKER_SPAN
    flickers = impossible and (impossible & ~(impossible << 1)).bit_count() >= FLICKER_RUNS
    if fault:
        size = capacity - cell.trend.health if cell.trusted else None
        reading.events.append(Event(EventType.OUTLIER, reading.age, size))
        reading.faulty = True
        # One such reading among good ones is only an outlier, unless it is plainly zero.
        if cell.trusted and capacity > ZERO and not (impossible & 0b10 or flickers):
            fault = 0
        fault |= before & FROZEN
    else:
        if before & FROZEN and abs(capacity - cell.repeats.value) >= repeats.SAME:
            cell.repeats.count = 0  # a freeze is no guide to how often values repeat
        repeats.note(cell, reading)
        if cell.repeats.count and (before & FROZEN or repeats.is_frozen(cell)):
            fault, reading.faulty = FROZEN, True
            if not before & FROZEN:
                repeats.forget(cell, reading)
        if flickers:
            fault |= before & (READS_ZERO | IMPLAUSIBLE)
    cell.faults = fault | before & two_levels.TWO_LEVELS


def _fault_of_value(cell: Cell, reading: Reading, threshold: float) -> int:
    capacity, health, doubt = reading.capacity, cell.trend.health, 3 * reading.known_variance**0.5
    if capacity <= ZERO or (cell.trusted and capacity < min(NEAR_ZERO, health / 2)):
        return READS_ZERO
    if cell.trusted:
        return IMPLAUSIBLE if capacity > max(MOST_PLAUSIBLE, health + LEEWAY) + doubt else 0
    least = min(LEAST_FIRST, threshold - LEEWAY)
    return 0 if max(least - doubt, least / 2, NEAR_ZERO) <= capacity <= MOST_PLAUSIBLE + doubt else IMPLAUSIBLE
