"""Keeps a cell's log in line with the legs of its samples. Readings that were posted are never touched."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection

from app import limits
from app.fields import EPOCH
from app.pipeline.samples.blocks import Merge, Writes
from app.pipeline.samples.numbering import Mark, number
from app.pipeline.work import Change
from app.prognostics.flags import Flag
from app.prognostics.records import Records
from app.prognostics.samples.estimator import Estimator, cycles_of
from app.prognostics.samples.records import LEG, Estimate
from app.prognostics.timeline import AgeUnit, Reading
from app.storage import cells, measurements
from app.storage import samples as store
from app.storage.cells import Cell

SAMPLE_FLAGS = (Flag.ECHOES_SETTING, Flag.CURRENT_REVERSED, Flag.IMPLAUSIBLE)
# Raise it when the estimator's state changes its meaning. Each cell then starts afresh from its legs.
STATE_VERSION = 1


@dataclass
class Progress:
    """All that the next reading needs, as long as the settings and the rest of the log stay as they are."""

    settings: str
    estimator: Estimator
    bms_number: int
    cycle_offset: float = 0.0
    last_cycle: float = -1.0
    last_posted_ms: float = 0.0
    log_size: int = 0


_PROGRESS = TypeAdapter(Progress)


def follow(connection: Connection, news: Sequence[tuple[Cell, bytes | None]]) -> list[Change]:
    """The edits that each locked cell's new legs call for. In place of legs, None says that earlier ones changed."""
    stored = store.read_progress(connection, [cell.key for cell, _ in news])
    changes, saved = [], []
    for cell, legs in news:
        progress = _load(stored[cell.key], cell)
        change = None
        if progress and legs is not None:
            change = _go_on(connection, cell, progress, np.frombuffer(legs, LEG))
        if progress is None or change is None:
            progress, change = _start_afresh(connection, cell)
        flags = progress.estimator.flags
        flagged = [cells.set_flag(connection, cell, flag, flag in flags) for flag in SAMPLE_FLAGS]
        if change.added or change.removed or any(flagged) or stored[cell.key] is None:
            changes.append(change)
        saved.append((cell.key, _PROGRESS.dump_json(progress).decode()))
    store.save_progress(connection, saved)
    return changes


def renumber_cycles(connection: Connection, cell: Cell, cycles_before: float | None) -> Change:
    """The edit to a locked cell's log that follows from a change of its `cycles_before_samples`, or of its rating."""
    head = store.read_heads(connection, [cell.key]).get(cell.key)
    if head is None or (cycles_before, head.rated_capacity_ah) == (cell.cycles_before_samples, cell.rated_capacity_ah):
        return Change(cell)
    if head.rated_capacity_ah != cell.rated_capacity_ah:
        Merge(Writes(connection), head).recount(cell.rated_capacity_ah)
        store.save_heads(connection, [head])
    return next(iter(follow(connection, [(cell, None)])), Change(cell))


def _settings_of(cell: Cell) -> str:
    swaps = [swapped_at.timestamp() for swapped_at in cell.bms_swaps]
    return f"{STATE_VERSION} {cell.rated_capacity_ah} {cell.cycles_before_samples} {swaps}"


def _load(stored: str | None, cell: Cell) -> Progress | None:
    try:
        progress = _PROGRESS.validate_json(stored or "")
    except ValidationError:
        return None
    return progress if progress.settings == _settings_of(cell) else None


def _bms_numbers(cell: Cell, legs: Records) -> Records:
    swaps_ms = [swapped_at.timestamp() * 1000 for swapped_at in cell.bms_swaps]
    return np.searchsorted(swaps_ms, legs["ended_ms"], "right")


def _go_on(connection: Connection, cell: Cell, progress: Progress, legs: Records) -> Change | None:
    """None if the new legs, or a reading posted since, change what was made of earlier legs."""
    estimator, verdict = progress.estimator, progress.estimator.verdict
    if len(legs) and (
        legs["ended_ms"][0] <= progress.last_posted_ms or _bms_numbers(cell, legs)[-1] != progress.bms_number
    ):
        return None
    estimates = list(filter(verdict.believes, estimator.take(legs, cell.rated_capacity_ah)))
    if estimator.verdict != verdict or (estimates and store.count_log(connection, cell.key) != progress.log_size):
        return None
    readings = _readings(cell, progress, estimates, [one.cycles + progress.cycle_offset for one in estimates])
    store.add_made(connection, [(cell.key, reading.measured_at, reading.capacity_ah) for reading in readings])
    progress.log_size += len(readings)
    return Change(cell, added=readings)


def _start_afresh(connection: Connection, cell: Cell) -> tuple[Progress, Change]:
    made = store.read_made(connection, cell.key)
    log = list(measurements.read_logs(connection, [cell.key])[cell.key])
    own = {reading for reading in log if reading.measured_at and made.get(reading.measured_at) == reading.capacity_ah}
    posted = [reading for reading in log if reading not in own]
    progress, readings = _all_readings(connection, cell, posted)

    # One that was made but is not in the log was withdrawn or corrected, and stays so.
    withdrawn = made.keys() - {reading.measured_at for reading in own}
    taken = withdrawn | {reading.measured_at for reading in posted}
    wanted = {reading for reading in readings if reading.measured_at not in taken}
    change = Change(cell, added=sorted(wanted - own, key=lambda reading: reading.hours), removed=list(own - wanted))
    store.remove_made(connection, cell.key, [reading.measured_at for reading in change.removed if reading.measured_at])
    store.add_made(connection, [(cell.key, reading.measured_at, reading.capacity_ah) for reading in change.added])
    progress.log_size = len(posted) + len(wanted)
    return progress, change


def _all_readings(connection: Connection, cell: Cell, posted: list[Reading]) -> tuple[Progress, list[Reading]]:
    """Each BMS is judged by itself, since it has its own setting, sensor and habits. The count of cycles goes on."""
    legs = np.frombuffer(store.read_legs(connection, cell.key), LEG)
    bms_numbers, counts = _bms_numbers(cell, legs), np.cumsum(cycles_of(legs, cell.rated_capacity_ah))
    arrivals = store.untimed_arrivals(connection, cell.key) if any(not one.measured_at for one in posted) else {}
    times = {one: one.measured_at or arrivals.get((one.bms_number, one.number), EPOCH) for one in posted}
    times_ms = {one: time.timestamp() * 1000 for one, time in times.items()}
    progress = Progress(_settings_of(cell), Estimator(), 0, cell.installed_at_cycle + (cell.cycles_before_samples or 0))
    readings = []
    for bms_number in np.unique(bms_numbers).tolist():
        estimator = Estimator(progress.estimator.cycles)
        estimates = estimator.take(legs[bms_numbers == bms_number], cell.rated_capacity_ah)
        estimates = list(filter(estimator.verdict.believes, estimates))
        marks = []
        if cell.cohort.age_unit is AgeUnit.CYCLES:
            same_bms = sorted((times_ms[one], one.number) for one in posted if one.bms_number == bms_number)
            counted = np.interp([time_ms for time_ms, _ in same_bms], legs["ended_ms"], counts, left=0.0).tolist()
            marks = [Mark(count, cycle) for count, (_, cycle) in zip(counted, same_bms, strict=True)]
        cycles, offset = number([estimate.cycles for estimate in estimates], marks, progress.cycle_offset)
        progress = Progress(progress.settings, estimator, bms_number, offset)
        posted_cycles = {mark.cycle for mark in marks}
        readings += [one for one in _readings(cell, progress, estimates, cycles) if one.cycle not in posted_cycles]
    progress.last_posted_ms = max(times_ms.values(), default=0.0)
    return progress, readings


def _readings(cell: Cell, progress: Progress, estimates: list[Estimate], cycles: list[float]) -> list[Reading]:
    readings = []
    for estimate, exact_cycle in zip(estimates, cycles, strict=True):
        cycle = round(exact_cycle, 4)
        if cycle == progress.last_cycle or cycle > limits.CYCLE:
            continue
        progress.last_cycle = cycle
        reading = Reading(
            cycle,
            float(f"{estimate.health * cell.rated_capacity_ah:.6g}"),
            EPOCH + timedelta(milliseconds=estimate.time_ms),
            temperature_c=None if estimate.temperature_c is None else round(estimate.temperature_c, 1),
            bms_number=progress.bms_number,
            uncertainty_percent=min(round(100 * estimate.health_sd, 2), 100.0),
        )
        readings.append(reading)
    return readings
