"""Adds what the tracker has accepted to each cell's memory, and takes a checkpoint now and then."""

from math import log1p

import numpy as np

from app.prognostics.life import summary, sums
from app.prognostics.life.sums import Indices
from app.prognostics.records import EventType, Floats, Records
from app.prognostics.tracking.tracker import Tracked

# A summary is kept each time age grows by this share: about 200 of them in 5,000 cycles.
CHECKPOINT_GROWTH = 0.03
FALSE_START_READINGS = 4  # the tracker may outvote a trend that rests on no more than these


def remember(
    memories: Records, before: Records, observations: Records, lengths: Indices, tracked: Tracked
) -> tuple[Records, list[list[Floats]]]:
    """The new memories, and each cell's new checkpoints. `before` holds the estimates before these observations."""
    estimates, readings = tracked.estimates, observations.copy()
    # What a rest gave back will soon be gone again, so it is left out, as level shifts are.
    readings["capacity"] -= estimates["shift"] + estimates["recoverable"] * estimates["regenerating"]
    ends = lengths.cumsum()
    due = _checkpoints_due(before, estimates, ends - lengths)
    memories, kept = sums.advance(memories, readings, tracked.usable, lengths, due, _false_starts(tracked))
    checkpoints: list[list[Floats]] = [[] for _ in lengths]
    if due.size:
        for cell, row in zip(ends.searchsorted(due, "right"), summary.summarise(kept, estimates[due]), strict=True):
            checkpoints[cell].append(row)
    return memories, checkpoints


def _checkpoints_due(before: Records, estimates: Records, starts: Indices) -> Indices:
    """The trusted readings that are a cell's first, or its first past a rung of a geometric ladder of ages."""
    ages = np.zeros((2, len(estimates) + 1))
    ages[0, :-1] = ages[1, 1:] = estimates["age"]
    # A cell with no new reading shares its start with the next, which is written later and so prevails.
    ages[1, starts] = np.where(before["readings"], before["age"], np.nan)
    rung, previous = np.floor(np.log(np.maximum(ages[:, :-1], summary.LEAST_AGE)) / log1p(CHECKPOINT_GROWTH))
    due: Indices = ((rung != previous) & (estimates["trusted"] > 0)).nonzero()[0]
    return due


def _false_starts(tracked: Tracked) -> list[int]:
    """The readings at which the tracker overruled a cell's first few, having taken them on trust."""
    ages, trusted = tracked.estimates["age"], tracked.estimates["trusted"]
    overruled = {
        row
        for row, event in tracked.events
        if event.type == EventType.OUTLIER and not event.retracted and event.age < ages[row]
    }
    return sorted(row for row in overruled if trusted[row] <= FALSE_START_READINGS)
