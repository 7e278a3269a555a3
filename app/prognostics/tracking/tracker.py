"""Takes a batch of cells through their readings. Their particles move together, and each cell is judged alone."""

from dataclasses import dataclass
from itertools import accumulate
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import ESTIMATE, Event, Flags, Floats, Records
from app.prognostics.tracking import kinds, particles, stages, state, update
from app.prognostics.tracking.cell import Cell, Reading
from app.prognostics.tracking.particles import MOVE_EVERY, Cloud

STATE_VERSION = 2
BLOCK = 128  # cells stepped at once; more would spill the processor's cache
STRETCH = 64  # turns whose readings and results are held as Python objects at once

# NumPy copies and converts records field by field, which is far slower than as bytes.
_BYTES, _ESTIMATE_BYTES = np.dtype((np.void, state.STATE.itemsize)), np.dtype((np.void, ESTIMATE.itemsize))
_CODES = {"f": "d", "i": "q", "u": "Q", "b": "?"}
_pack_estimate = Struct("=" + "".join(_CODES[ESTIMATE[name].kind] for name in ESTIMATE.names or ())).pack

# Freeing one large block raises glibc's threshold for returning memory (mallopt(3), M_MMAP_THRESHOLD). Without it,
# each step's temporaries are paged in afresh, which makes a batch three times slower. The block is never touched.
np.empty(8 * 2**20, np.uint8)


@dataclass(frozen=True)
class Tracked:
    """The cells' new states. The other members follow the observations, one for each."""

    states: Records
    estimates: Records  # of ESTIMATE
    usable: Flags  # False for a reading that methods should not see
    corrected: Floats  # the capacity without the reversible effect, as far as that was known at the time
    events: list[tuple[int, Event]]  # each with the index of the observation that raised it; in order for each cell


def start() -> Records:
    """State (1,) of a cell with no readings."""
    states = np.zeros(1, state.STATE)
    states["cloud"] = particles.start()
    state.store([Cell(noise_readings=kinds.FIRST_NOISE_READINGS, noise_variance=particles.FIRST_NOISE**2)], states)
    return states


def step(states: Records, observations: Records, thresholds: Floats, seed: int) -> Tracked:
    """Take in one observation for each cell."""
    return advance(states, observations, np.ones(len(states), np.int64), thresholds, seed)


def advance(
    states: Records, observations: Records, lengths: NDArray[np.int64], thresholds: Floats, seed: int
) -> Tracked:
    """Take in `lengths` observations for each cell. They come joined end to end, in the order of the cells."""
    raw, count = states.view(_BYTES).copy(), len(observations)
    tracked = Tracked(raw.view(state.STATE), np.empty(count, ESTIMATE), np.empty(count, bool), np.empty(count), [])
    firsts = np.cumsum(lengths) - lengths
    # Longest first, so that the cells of a block that are still stepping are always its first few.
    order = np.argsort(-lengths, kind="stable")
    for first in range(0, len(order), BLOCK):
        rows = order[first : first + BLOCK]
        block = raw[rows].view(state.STATE)
        _advance_block(block, observations, firsts[rows], lengths[rows], thresholds[rows].tolist(), seed, tracked)
        raw[rows] = block.view(_BYTES)
    return tracked


def _advance_block(
    states: Records,
    observations: Records,
    firsts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    thresholds: list[float],
    seed: int,
    tracked: Tracked,
) -> None:
    """Write over `states`, and fill in their share of `tracked`."""
    cells, cloud, stepping = state.cells_of(states), Cloud(states["cloud"]), len(states)
    for first_turn in range(0, lengths[0], STRETCH):
        turns = np.arange(first_turn, min(first_turn + STRETCH, lengths[0]))[:, None]
        due = turns < lengths
        indices, counts = (firsts + turns)[due], due.sum(axis=1).tolist()
        given = observations[indices].view(float).reshape(len(indices), -1).tolist()
        readings: list[Reading] = []
        estimates = []
        for count, end in zip(counts, accumulate(counts), strict=True):
            if count < stepping:
                states["cloud"][:stepping] = cloud.stored()
                cloud, stepping = Cloud(states["cloud"][:count]), count
            readings += _turn(cells[:count], cloud, given[end - count : end], thresholds, seed)
            estimates += [_pack_estimate(*stages.estimate(cell)) for cell in cells[:count]]
        tracked.estimates.view(_ESTIMATE_BYTES)[indices] = np.frombuffer(b"".join(estimates), _ESTIMATE_BYTES)
        tracked.usable[indices] = [not one.faulty and (one.moved or not one.outlier) for one in readings]
        tracked.corrected[indices] = [one.capacity for one in readings]
        for index, one in zip(indices.tolist(), readings, strict=True):
            if one.events:
                tracked.events.extend((index, event) for event in one.events)
    states["cloud"][:stepping] = cloud.stored()
    state.store(cells, states)


def _turn(
    cells: list[Cell], cloud: Cloud, observations: list[list[float]], thresholds: list[float], seed: int
) -> list[Reading]:
    """One reading for each cell of the cloud."""
    readings, transitions = [], []
    for row, cell in enumerate(cells):
        reading = stages.receive(cell, observations[row], thresholds[row])
        if reading.moved:
            cloud.place(row, cell.trend)
        readings.append(reading)
        transitions.append(particles.transition(reading.gap, reading.time_scale, cell.noise_variance))
    expected = cloud.predict(transitions)
    update.update(cloud, [stages.compare(cell, readings[row], *expected[row]) for row, cell in enumerate(cells)])
    due = []
    for row, moments in enumerate(cloud.moments()):
        cell, reading = cells[row], readings[row]
        stages.judge(cell, reading, moments, thresholds[row])
        if reading.moved:
            cloud.place(row, cell.trend)
        if not cell.readings % MOVE_EVERY:
            due.append(row)
    if due:
        cloud.resample_and_move(due, [cells[row].readings // MOVE_EVERY for row in due], seed)
    cloud.round()
    return readings
