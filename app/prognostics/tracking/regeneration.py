"""Regeneration: a run of rising readings that ends well above the trend. One event a run."""

from math import isnan, nan

from app.prognostics.records import Event, EventType
from app.prognostics.tracking import repeats
from app.prognostics.tracking.cell import Cell, Reading
from app.prognostics.tracking.kinds import QUIET_NOISE

# Quiet noise alone passes these about once in 500 readings; NASA's rises of 1 % pass them.
LEAST_RISE, RISE_SDS, RISE_SDS_AFTER_REST = 0.004, 3.0, 2.0
EARLY_SDS = 15.0  # over the count of readings: more is asked while the noise is little known
LEAST_STEPS = 2.5  # of a figure that moves in steps, since rounding alone can lift it by one or two
DIP_SDS = 3.0


def detect(cell: Cell, reading: Reading) -> None:
    """Report each run of rises once it stands clear of the noise, and revise its size as it goes on."""
    rise = cell.rise
    level = reading.expected if reading.outlier and not reading.moved else reading.capacity
    if reading.capacity > rise.last_capacity and cell.trusted > 3 and not (reading.outlier or reading.moved):
        rise.baseline = reading.expected if isnan(rise.baseline) else rise.baseline - reading.expected_fall
        if not rise.innovation_sd < reading.innovation_sd:
            rise.innovation_sd = reading.innovation_sd
        size = reading.capacity - rise.start
        if isnan(rise.event_age) and size >= LEAST_RISE and _stands_clear(cell, reading, size):
            rise.event_age = reading.age
            cell.regenerations |= 1
        if not isnan(rise.event_age):
            reading.events.append(Event(EventType.REGENERATION, rise.event_age, size))
    else:
        # After a dip, a rise counts from where the reading should have been: the way back is not regeneration.
        dipped = reading.innovation < -DIP_SDS * reading.innovation_sd and not reading.moved
        rise.baseline, rise.start = (reading.expected, reading.expected) if dipped else (nan, level)
        rise.innovation_sd = rise.event_age = nan
    rise.last_capacity = level


def _stands_clear(cell: Cell, reading: Reading, size: float) -> bool:
    sds = (RISE_SDS_AFTER_REST if reading.rested else RISE_SDS) + EARLY_SDS / cell.trusted
    # A gateway's noise has heavy tails, so the more there is, the further out a rise must lie.
    sds *= max(cell.noise_variance**0.5 / QUIET_NOISE, 1.0)
    if reading.capacity - cell.rise.baseline <= sds * cell.rise.innovation_sd:
        return False
    return not repeats.is_stepped(cell) or size > LEAST_STEPS * repeats.step(cell)


def hold_health(cell: Cell, reading: Reading, health_before: float) -> None:
    """While a rest's gain lasts, count whatever would lift health as part of that gain."""
    rise, trend = cell.rise, cell.trend
    lingering = rise.regenerating and trend.recoverable > max(trend.noise_sd, LEAST_RISE)
    rise.regenerating = (lingering or not isnan(rise.event_age)) and not reading.moved
    if rise.regenerating and trend.health > health_before:
        trend.recoverable += trend.health - health_before
        trend.health = health_before
    if trend.recoverable < 0:
        trend.recoverable = 0.0
