"""Finds where an update can start: at the cell's state, at a snapshot before a late reading, or afresh."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

from sqlalchemy import Connection

from app.pipeline import blobs
from app.pipeline.blobs import Saved
from app.pipeline.checks import capacity_of
from app.pipeline.work import Work
from app.prognostics import timeline
from app.prognostics.timeline import AgeUnit, Cursor, Reading, Timeline
from app.storage import measurements as log
from app.storage import snapshots
from app.storage.cells import Cell
from app.storage.measurements import Placement
from app.storage.snapshots import SPACING

# The nearest may end on the very reading that is corrected. If the next fails too, so would older ones.
SNAPSHOTS_TRIED = 2


def go_on(work: Work) -> None:
    """Start at the stored state, if it is sound and the new readings plainly follow it."""
    saved = blobs.decode(work.before.blob, work.stamp)
    work.had_state = saved is not None
    if saved and not work.change.removed:
        work.replays = not _start_at(work, saved, work.change.added)


def rewind(connection: Connection, work: Work) -> dict[Reading, Placement] | None:
    """Start at a snapshot. Returns the stored readings that follow it, or None if no snapshot will do."""
    change, unit = work.change, work.cell.cohort.age_unit
    changed, latest = change.added + change.removed, blobs.decode(work.before.blob, work.stamp)
    if latest is None or latest.readings < SPACING:
        return None
    position = min(log.position(reading, unit) for reading in changed)
    time = min((reading.measured_at for reading in changed if reading.measured_at), default=None)
    for snapshot in snapshots.latest_before(connection, work.cell.key, position, time, SNAPSHOTS_TRIED):
        saved = blobs.decode(snapshot.state, work.stamp)
        # The removed readings are gone already. The count shows that they, and no others, are missing.
        since = log.read_after(connection, work.cell.key, snapshot.position, snapshot.age)
        is_whole = saved and saved.readings + len(since) + len(change.removed) == latest.readings
        if saved and is_whole and _start_at(work, saved, [*since, *change.added]):
            return since
    return None


def start_afresh(work: Work, stored: Iterable[Reading]) -> None:
    unit, place = work.cell.cohort.age_unit, partial(place_log, work.cell)
    readings = _by_position([*stored, *work.change.added], unit)
    cuts = _cuts(0, len(readings))
    if legs := _placed_in_legs(place, readings, cuts, unit):
        work.legs = legs
        return
    # The log is not a plain run, but its end may be.
    whole = place(readings)
    readings = [*whole.set_aside, *whole.ages]
    work.legs = _placed_in_legs(place, readings, cuts[-2:], unit) or [whole]


def place_log(cell: Cell, readings: Iterable[Reading]) -> Timeline:
    return timeline.place(
        readings, cell.cohort.age_unit, cell.installed_at_cycle, cell.commissioned_at, cell.rated_capacity_ah
    )


def rescaled(reading: Reading, cell: Cell) -> Reading:
    """A reading in percent or Wh keeps its share of the rating when the rating changes."""
    capacity_ah = capacity_of(reading, cell.rated_capacity_ah, cell.rated_energy_wh)
    return reading if capacity_ah in (None, reading.capacity_ah) else reading._replace(capacity_ah=capacity_ah or 0.0)


def _start_at(work: Work, saved: Saved, readings: list[Reading]) -> bool:
    unit = work.cell.cohort.age_unit
    if len(readings) <= SPACING:
        leg = timeline.extend(saved.cursor, readings, unit)
        legs = leg and [leg]
    else:
        legs = _extended(saved.cursor, _by_position(readings, unit), [0, *_cuts(saved.readings, len(readings))], unit)
    if legs:
        work.start, work.legs = saved, legs
    return bool(legs)


def _by_position(readings: Iterable[Reading], unit: AgeUnit) -> list[Reading]:
    return sorted(readings, key=lambda r: (r.bms_number, log.position(r, unit), r.hours if r.measured_at else 0))


def _cuts(had: int, new: int) -> list[int]:
    """After how many of the new readings to take a snapshot. All cells are cut alike, so that they step together."""
    latest = (had + new) // SPACING
    return [cut for cut in range(SPACING, new, SPACING) if snapshots.is_kept((had + cut) // SPACING, latest)]


def _placed_in_legs(
    place: Callable[[Sequence[Reading]], Timeline], readings: list[Reading], cuts: list[int], unit: AgeUnit
) -> list[Timeline] | None:
    first = place(readings[: cuts[0]] if cuts else readings)
    rest = _extended(first.cursor, readings, cuts, unit)
    return None if rest is None else [first, *rest]


def _extended(cursor: Cursor, readings: list[Reading], cuts: list[int], unit: AgeUnit) -> list[Timeline] | None:
    legs = []
    for first, last in pairwise([*cuts, len(readings)]):
        if (leg := timeline.extend(cursor, readings[first:last], unit)) is None:
            return None
        legs.append(leg)
        cursor = leg.cursor
    return legs
