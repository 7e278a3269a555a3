"""Keeps a cell's log in line with the legs of its samples. Readings that were posted are never touched."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.fields import EPOCH
from app.pipeline.samples.numbering import Mark, number
from app.pipeline.samples.progress import Progress, bms_numbers_of, settings_of
from app.pipeline.work import Change
from app.prognostics.flags import Flag
from app.prognostics.records import Records
from app.prognostics.samples.estimator import Estimator, cycles_of
from app.prognostics.samples.records import LEG
from app.prognostics.timeline import AgeUnit, Reading
from app.storage import cells, measurements
from app.storage import samples as store
from app.storage.cells import Cell

SAMPLE_FLAGS = (Flag.ECHOES_SETTING, Flag.CURRENT_REVERSED, Flag.IMPLAUSIBLE)


def follow(connection: Connection, news: Sequence[tuple[Cell, bytes | None]]) -> list[Change]:
    """The edits that each locked cell's new legs call for. In place of legs, None says that earlier ones changed."""
    stored = store.read_progress(connection, [cell.key for cell, _ in news])
    changes, saved = [], []
    for cell, legs in news:
        progress = Progress.load(stored[cell.key], cell)
        change = None
        if progress and legs is not None:
            change = _go_on(connection, cell, progress, np.frombuffer(legs, LEG))
        if progress is None or change is None:
            progress, change = _start_afresh(connection, cell)
        flags = progress.estimator.flags
        flagged = [cells.set_flag(connection, cell, flag, flag in flags) for flag in SAMPLE_FLAGS]
        if change.added or change.removed or any(flagged) or stored[cell.key] is None:
            changes.append(change)
        saved.append((cell.key, progress.dump()))
    store.save_progress(connection, saved)
    return changes


def _go_on(connection: Connection, cell: Cell, progress: Progress, legs: Records) -> Change | None:
    """None if the new legs, or a reading posted since, change what was made of earlier legs."""
    estimator, verdict = progress.estimator, progress.estimator.verdict
    if progress.trails_posted or (bms_numbers_of(cell, legs) != progress.bms_number).any():
        return None
    estimates = list(filter(verdict.believes, estimator.take(legs, cell.rated_capacity_ah)))
    if estimator.verdict != verdict:
        return None
    if estimates and store.count_log(connection, cell.key) != progress.log_size:
        return None
    readings = progress.readings(cell, estimates, [one.cycles + progress.cycle_offset for one in estimates])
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
    bms_numbers, counts = bms_numbers_of(cell, legs), np.cumsum(cycles_of(legs, cell.rated_capacity_ah))
    posted_ms = _times_ms(connection, cell, posted)
    numbered_ms = posted_ms if cell.cohort.age_unit is AgeUnit.CYCLES else {}
    progress, readings = Progress(settings_of(cell)), []
    cycles_before = cell.cycles_before_samples
    if cell.installed_at_cycle:
        cycles_before = cell.installed_at_cycle + (cycles_before or 0)
    for bms_number in np.unique(bms_numbers).tolist():
        estimator = Estimator(progress.estimator.cycles)
        estimates = estimator.take(legs[bms_numbers == bms_number], cell.rated_capacity_ah)
        estimates = list(filter(estimator.verdict.believes, estimates))
        same_bms = sorted((time_ms, one.number) for one, time_ms in numbered_ms.items() if one.bms_number == bms_number)
        counted = np.interp([time_ms for time_ms, _ in same_bms], legs["ended_ms"], counts, left=0.0).tolist()
        marks = [Mark(count, cycle) for count, (_, cycle) in zip(counted, same_bms, strict=True)]
        cycles, cycles_before = number([estimate.cycles for estimate in estimates], marks, cycles_before)
        progress = Progress(progress.settings, estimator, bms_number, cycles_before)
        posted_cycles = {mark.cycle for mark in marks}
        readings += [one for one in progress.readings(cell, estimates, cycles) if one.cycle not in posted_cycles]
    progress.trails_posted = not len(legs) or any(time_ms >= legs["ended_ms"][-1] for time_ms in posted_ms.values())
    return progress, readings


def _times_ms(connection: Connection, cell: Cell, posted: list[Reading]) -> dict[Reading, float]:
    """A reading with no time counts from its arrival."""
    arrivals = store.untimed_arrivals(connection, cell.key) if any(not one.measured_at for one in posted) else {}
    times = {one: one.measured_at or arrivals.get((one.bms_number, one.number), EPOCH) for one in posted}
    return {one: time.timestamp() * 1000 for one, time in times.items()}
