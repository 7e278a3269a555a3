"""The one path by which a cell changes: log, state, checkpoints, forecast and events, in the caller's transaction."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection

from app.pipeline import blobs
from app.pipeline.issuing import background_of, issue, replace_soon_events
from app.pipeline.setups import setup_of
from app.pipeline.work import Change, Work
from app.prognostics import engine, timeline
from app.storage import forecasts
from app.storage import measurements as log
from app.storage import states as state_store
from app.storage.events import EventWrites
from app.storage.forecasts import StoredForecast
from app.storage.states import Before

# Cells are stepped in groups, so that memory stays bounded however many a request touches.
CELLS_AT_ONCE = 500
REPLAYED_READINGS_AT_ONCE = 40_000


def update_cells(connection: Connection, changes: Sequence[Change]) -> dict[int, StoredForecast]:
    """Apply the changes to cells that the caller has locked. Returns the new forecasts by cell key.

    Call it last in a transaction, and once: from here to the commit it may hold the event feed's lock.
    """
    issued: dict[int, StoredForecast] = {}
    events = EventWrites()
    for group in _groups(connection, changes):
        _write_log(connection, group)
        issued |= _advance(connection, group, events)
    events.save(connection)
    return issued


def _groups(connection: Connection, changes: Sequence[Change]) -> Iterator[list[Work]]:
    """Work that shares a setup, and so can be stepped as one array."""
    for start in range(0, len(changes), CELLS_AT_ONCE):
        some = changes[start : start + CELLS_AT_ONCE]
        before = state_store.read_before(connection, [change.cell.key for change in some])
        by_setup: dict[int, list[Work]] = defaultdict(list)
        for change in some:
            work = _plan(connection, change, before.get(change.cell.key) or Before())
            by_setup[id(work.setup)].append(work)
        for works in by_setup.values():
            yield from _bounded(works)


def _plan(connection: Connection, change: Change, before: Before) -> Work:
    """Go on from the stored state if it is sound and the new readings plainly follow it."""
    setup, model_id = setup_of(connection, change.cell)
    stamp = blobs.stamp_of(change.cell, setup, model_id)
    if not change.removed and (stored := blobs.decode(before.blob, stamp)):
        cursor, state = stored
        if following := timeline.extend(cursor, change.added, change.cell.cohort.age_unit):
            return Work(change, before, setup, model_id, stamp, state, following)
    return Work(change, before, setup, model_id, stamp)


def _bounded(works: list[Work]) -> Iterator[list[Work]]:
    """Each group is dropped from `works`, so that its logs can be freed before the next are read."""
    while works:
        sizes = np.cumsum([work.before.readings if work.replays else 0 for work in works])
        count = max(1, int(np.count_nonzero(sizes <= REPLAYED_READINGS_AT_ONCE)))
        group, works[:] = works[:count], works[count:]
        yield group


def _write_log(connection: Connection, group: list[Work]) -> None:
    """Store the changes, with the age that the timeline gives each reading."""
    log.remove(connection, [log.key(w.cell.key, r, w.cell.cohort.age_unit) for w in group for r in w.change.removed])
    replaying = [work.cell.key for work in group if work.replays]
    logs = log.read_logs(connection, replaying) if replaying else {}
    added, moved = [], []
    for work in group:
        change, key, unit = work.change, work.cell.key, work.cell.cohort.age_unit
        if work.replays:
            stored = logs.get(key, {})
            work.timeline = timeline.place(
                [*stored, *change.added], unit, work.cell.installed_at_cycle, work.cell.commissioned_at
            )
            change.set_aside = work.timeline.set_aside
            for reading, placement in stored.items():
                if (now := work.timeline.placement(reading)) != placement:
                    moved.append((*log.key(key, reading, unit), *now))
        added += [
            (key, log.position(r, unit), *r, *work.timeline.placement(r), change.impossible_times.get(r))
            for r in change.added
        ]
    log.add(connection, added)
    log.change_placements(connection, moved)
    state_store.clear_checkpoints(connection, replaying)


def _advance(connection: Connection, group: list[Work], events: EventWrites) -> dict[int, StoredForecast]:
    setup, keys = group[0].setup, [work.cell.key for work in group]
    blank = setup.blank.tobytes()
    states = np.frombuffer(b"".join(work.state or blank for work in group), setup.blank.dtype)
    thresholds = np.array([work.cell.threshold for work in group])
    histories = [work.timeline.observations(work.cell.rated_capacity_ah) for work in group]

    progress = engine.advance(setup, states, histories, thresholds)
    backgrounds = [background_of(work.cell, work.timeline.cursor) for work in group]
    quantiles = engine.forecast(setup, progress.states, thresholds, backgrounds)
    issued = issue(connection, group, engine.estimates_of(setup, progress.states), quantiles)

    packed, size = memoryview(progress.states.tobytes()), len(blank)
    state_store.save_states(
        connection,
        [
            (work.cell.key, blobs.encode(work.stamp, work.timeline.cursor, packed[row * size : (row + 1) * size]))
            for row, work in enumerate(group)
        ],
    )
    state_store.add_checkpoints(
        connection, [(k, s) for k, taken in zip(keys, progress.checkpoints, strict=True) for s in taken]
    )
    forecasts.save(connection, issued)
    for work, happened, forecast in zip(group, progress.events, issued, strict=True):
        if work.replays:
            events.rewrite(work.cell.key)
        happened += work.timeline.events + replace_soon_events(work.before, forecast)
        events.add(work.cell.key, work.cell.rated_capacity_ah, happened)
    return dict(zip(keys, issued, strict=True))
