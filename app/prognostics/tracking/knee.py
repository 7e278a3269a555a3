"""The knee: fade that speeds up for good, found by a cumulative sum (Page 1954).

With fade rate f, usual rate m and gap g, the sum is L = max(L + (f - SPEED_UP m) g, 0): the health that fast fade cost.
"""

from app.prognostics.records import Event, EventType
from app.prognostics.tracking import reversible
from app.prognostics.tracking.cell import Cell, Reading

# Chosen so that straight fade, with noise and rests, seldom passes, and the Severson cells pass early.
SPEED_UP = 1.7  # only fade beyond this multiple of the usual rate counts
EXTRA_LOSS = 0.015  # the health that such fade must have cost
EXTRA_LOSS_SDS = 4.0  # or this many of its standard deviations, if that is more
LARGEST_SHARE = 0.4  # of EXTRA_LOSS, from one reading
FREE_LOSS = 0.01  # counted into the usual rate, so that the start of fade after a flat youth is no knee
LEAST_READINGS = 6


def detect(cell: Cell, reading: Reading) -> None:
    """Report the knee at the reading that shows it."""
    knee, trend = cell.knee, cell.trend
    health = trend.health - cell.shift
    # A figure that has never moved, as one that stops at 100 % does, has shown no rate to speed up from.
    if cell.trusted <= 1 or not cell.repeats.changes:
        knee.first_age, knee.peak_health = reading.age, health
    settled = cell.trusted >= LEAST_READINGS and cell.repeats.changes >= LEAST_READINGS - 1
    # A jump up may yet prove a level shift, and the filter's guesses until then are no evidence of a knee.
    doubted = reading.outlier or (cell.jump.readings and cell.jump.size > 0)
    if knee.found or (settled and doubted):
        return
    if health > knee.peak_health and not doubted:
        knee.peak_health = health
    # The usual rate stands still while fade is faster, or it would chase the knee.
    if not settled or not (knee.extra_loss or trend.fade_rate > knee.usual_fade_rate):
        knee.usual_fade_rate = (abs(knee.peak_health - health) + FREE_LOSS) / (reading.age - knee.first_age + 1e-6)
    elif knee.extra_loss or trend.fade_rate > SPEED_UP * knee.usual_fade_rate:
        extra = (reversible.unexplained_fade_rate(cell) - SPEED_UP * knee.usual_fade_rate) * reading.gap
        knee.extra_loss = max(knee.extra_loss + min(extra, LARGEST_SHARE * EXTRA_LOSS), 0.0)
        if knee.extra_loss > max(EXTRA_LOSS, EXTRA_LOSS_SDS * trend.health_sd):
            knee.found = True
            reading.events.append(Event(EventType.KNEE, reading.age))
