"""Readings too far from the trend to be believed yet. They are kept from the filter and from the methods."""

import numpy as np

from app.prognostics.records import Flags, Floats, Records

# A jump is this far from the trend: under the 5 % steps to be found, over the sawtooth of changing discharge rates.
LEAST_JUMP, JUMP_SDS = 0.03, 4.0
LARGEST_REGENERATION = 0.12  # the largest in NASA's cells is 0.08
LARGEST_MISS = 0.3  # beyond this a reading is an outlier however long the gap
LARGEST_FIRST_MISS = 0.45  # from the health expected of an unknown cell
NEAR_ZERO = 0.15  # a fall to under this never becomes the trend
CONFIRMING_READINGS = 5
LONG_WAIT = 20.0  # readings this far apart in age confirm each other; no dip lasts so long


def find(states: Records, capacity: Floats, miss: Floats, miss_sd: Floats, expected_fall: Floats) -> Flags:
    distance = np.abs(miss)
    possible: Flags = distance > LEAST_JUMP / 2
    if not possible.any():
        return possible
    # Between sparse readings, fade may well treble.
    limit = np.minimum(np.maximum(JUMP_SDS * miss_sd, LEAST_JUMP) + 2 * expected_fall, LARGEST_MISS)
    # A run goes on until readings are halfway back, though the filter grows less sure while it waits.
    in_run = (states["outlier_run"] > 0) & (miss * states["jump_size"] > 0)
    limit = np.where(in_run, np.minimum(limit, np.maximum(np.abs(states["jump_size"]) / 2, 2 * miss_sd)), limit)
    # A rest may give capacity back, and what it gave may go at once.
    may_regenerate = (states["accepted"] >= 3) & ~in_run
    limit += np.where(miss > 0, may_regenerate * (LARGEST_REGENERATION - LEAST_JUMP), states["recoverable"])
    limit = np.where(states["accepted"] > 0, limit, LARGEST_FIRST_MISS)
    outlier: Flags = possible & ((distance > limit) | (capacity < np.minimum(NEAR_ZERO, -miss)))
    return outlier


def lasted(cell: np.void) -> bool:
    """Whether the run of outliers has gone on too long to be a dip."""
    run = cell["outlier_run"]
    return bool(run >= CONFIRMING_READINGS or (run >= 2 and cell["ages"][-1] - cell["ages"][-run] >= LONG_WAIT))
