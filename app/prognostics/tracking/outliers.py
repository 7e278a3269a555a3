"""Readings too far from the trend to be believed yet. They are kept from the filter and from the methods."""

from app.prognostics.tracking.cell import Cell, Reading

# A jump is this far from the trend: under the 5 % steps to be found, over the sawtooth of changing discharge rates.
LEAST_JUMP, JUMP_SDS = 0.03, 4.0
LARGEST_REGENERATION = 0.12  # the largest in NASA's cells is 0.08
LARGEST_INNOVATION = 0.3  # beyond this a reading is an outlier however long the gap, unless it was said to be so unsure
CONFIRMING_READINGS = 5
LONG_WAIT = 20.0  # readings this far apart in age confirm each other; no dip lasts so long


def is_outlier(cell: Cell, reading: Reading) -> bool:
    innovation, sd = reading.innovation, reading.innovation_sd
    if abs(innovation) < LEAST_JUMP / 2 or not cell.trusted:
        return False
    # Between sparse readings, fade may well treble.
    limit = max(JUMP_SDS * sd, LEAST_JUMP) + 2 * (reading.expected_fall + reading.overdue_fall)
    limit = min(limit, max(LARGEST_INNOVATION, JUMP_SDS * reading.known_variance**0.5))
    if cell.outlier_run and innovation * cell.jump.size > 0:
        # A run goes on until readings are halfway back, though the filter grows less sure while it waits.
        limit = min(limit, max(abs(cell.jump.size) / 2, 2 * sd))
    elif innovation > 0 and cell.trusted >= 3:
        limit = max(limit, LARGEST_REGENERATION)
    # What a rest gave back may go at once.
    return abs(innovation) > limit + cell.trend.recoverable * (innovation < 0)


def lasted(cell: Cell) -> bool:
    """Whether the run of outliers has gone on too long to be a dip."""
    run = cell.outlier_run
    return run >= CONFIRMING_READINGS or (run >= 2 and cell.ages[-1] - cell.ages[-run] >= LONG_WAIT)
