"""The one path by which a cell changes: log, state, checkpoints, forecast and events, in the caller's transaction."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.pipeline import blobs, learning, resuming
from app.pipeline.blobs import Saved
from app.pipeline.dating import Calendar
from app.pipeline.issuing import alert_events, background_of, issue
from app.pipeline.setups import is_outdated, setup_of
from app.pipeline.stepping import Stepped, step
from app.pipeline.work import Change, Work
from app.prognostics import engine
from app.prognostics.records import Floats, Records
from app.storage import forecasts, reviews, snapshots
from app.storage import measurements as log
from app.storage import states as state_store
from app.storage.bulk import Statement
from app.storage.events import EventWrites
from app.storage.forecasts import StoredForecast
from app.storage.states import Before

# Cells are stepped in groups, so that memory stays bounded however many a request touches.
CELLS_AT_ONCE = 256
STATE_BYTES_AT_ONCE = 3 * 2**20
REPLAYED_READINGS_AT_ONCE = 40_000


class _Advanced(NamedTuple):
    """Each member has a row for each cell of a group."""

    states: Records
    results: list[Stepped]
    quantiles: Floats


def update_cells(connection: Connection, changes: Sequence[Change]) -> dict[int, StoredForecast]:
    """Apply the changes to cells that the caller has locked. Returns the new forecasts by cell key.

    Call it last in a transaction, and once: from here to the commit it may hold the event feed's lock.
    """
    _relearn_outdated(connection, changes)
    issued: dict[int, StoredForecast] = {}
    statement, events = Statement(), EventWrites()
    for group in _groups(connection, changes):
        _prepare(connection, group)
        with statement.sending(connection):  # Postgres writes the group before while this one is worked out
            advanced = _advance(group)
        _add_to_log(group, statement)
        issued |= _record(connection, group, advanced, statement, events)
    if len(changes) > 1:  # before the feed's lock is taken. A lone cell's writes all go in one round trip
        statement.send(connection)
    # A lone reading takes too little time for a review that was owed at its start to be over by its end.
    is_brief = len(changes) == 1 and len(changes[0].added) == 1
    cohorts = (change.cell.cohort for change in changes)
    reviews.ask(statement, {c.id for c in cohorts if not is_brief or c.reviews_owed < reviews.OWED_AFTER_CHANGE})
    events.save(connection, statement)
    statement.send(connection, prepare=is_brief)
    return issued


def _relearn_outdated(connection: Connection, changes: Sequence[Change]) -> None:
    """So that a cohort which had learned does not fall back to cold start after an upgrade."""
    outdated = {change.cell.cohort.id for change in changes if is_outdated(change.cell.cohort)}
    relearned = {cohort_id: learning.relearn(connection, cohort_id) for cohort_id in sorted(outdated)}
    for change in changes if relearned else ():
        change.cell.cohort = relearned.get(change.cell.cohort.id, change.cell.cohort)


def _groups(connection: Connection, changes: Sequence[Change]) -> Iterator[list[Work]]:
    """Work that shares a setup, and so can be stepped as one array."""
    by_setup: dict[int, list[Work]] = defaultdict(list)
    for change in changes:
        setup, model_id = setup_of(connection, change.cell)
        stamp = blobs.stamp_of(change.cell, setup, model_id)
        by_setup[id(setup)].append(Work(change, change.before or Before(), setup, model_id, stamp))
    for works in by_setup.values():
        count = min(max(STATE_BYTES_AT_ONCE // works[0].setup.blank.nbytes, 1), CELLS_AT_ONCE)
        while works:
            some, works[:] = works[:count], works[count:]
            unread = [work.cell.key for work in some if work.change.before is None]
            before = state_store.read_before(connection, unread) if unread else {}
            for work in some:
                work.before = before.get(work.cell.key, work.before)
                resuming.go_on(work)
            yield from _bounded(some)


def _bounded(works: list[Work]) -> Iterator[list[Work]]:
    """Each group is dropped from `works`, so that its logs can be freed before the next are read."""
    while works:
        sizes = list(accumulate(work.before.readings if work.replays else 0 for work in works))
        count = max(1, bisect_right(sizes, REPLAYED_READINGS_AT_ONCE))
        group, works[:] = works[:count], works[count:]
        yield group


def _prepare(connection: Connection, group: list[Work]) -> None:
    log.remove(connection, [log.key(w.cell.key, r, w.cell.cohort.age_unit) for w in group for r in w.change.removed])
    if replaying := [work for work in group if work.replays]:
        _prepare_replays(connection, replaying)


def _add_to_log(group: list[Work], statement: Statement) -> None:
    """Store the new readings, with the age that the timeline gives each."""
    added = []
    for work in group:
        change, unit = work.change, work.cell.cohort.age_unit
        change.set_aside = work.legs[0].set_aside
        added += [
            (work.cell.key, log.position(r, unit), *r, *work.placement(r), change.impossible_times.get(r))
            for r in change.added
        ]
    log.add(statement, added)


def _prepare_replays(connection: Connection, works: list[Work]) -> None:
    """Find where each starts, place the stored readings after that anew, and clear what was derived from them."""
    rewound = {work.cell.key: resuming.rewind(connection, work) for work in works}
    afresh = [key for key, since in rewound.items() if since is None]
    logs, revised = log.read_logs(connection, afresh) if afresh else {}, []
    for work in works:
        cell, stored = work.cell, rewound[work.cell.key] or logs.get(work.cell.key, {})
        readings = [resuming.rescaled(reading, cell) for reading in stored]
        if work.start is None:
            resuming.start_afresh(work, readings)
        for reading, (old, old_placement) in zip(readings, stored.items(), strict=True):
            if (placement := work.placement(reading)) != old_placement or reading is not old:
                revised.append((*log.key(cell.key, reading, cell.cohort.age_unit), *placement, reading.capacity_ah))
    statement = Statement()
    log.revise(statement, revised)
    state_store.clear_after(statement, [(work.cell.key, work.start_age) for work in works])
    statement.send(connection)


def _advance(group: list[Work]) -> _Advanced:
    setup, thresholds = group[0].setup, np.array([work.cell.threshold for work in group])
    states, results = step(group, thresholds)
    quantiles = engine.forecast(setup, states, thresholds, [background_of(work.cell, work.cursor) for work in group])
    return _Advanced(states, results, quantiles)


def _record(
    connection: Connection, group: list[Work], advanced: _Advanced, statement: Statement, events: EventWrites
) -> dict[int, StoredForecast]:
    states, results, quantiles = advanced
    calendars = [Calendar(connection, work) for work in group]
    issued = issue(group, calendars, engine.estimates_of(group[0].setup, states), quantiles)

    packed, size = memoryview(states.tobytes()), states.itemsize
    saved, pruned = [], []
    for row, (work, stepped, calendar, forecast) in enumerate(zip(group, results, calendars, issued, strict=True)):
        key, state = work.cell.key, packed[row * size : (row + 1) * size]
        saved.append((key, blobs.encode(work.stamp, Saved(stepped.readings, work.cursor, state))))
        if work.start and (stepped.snapshots or stepped.reached_back_to <= work.start_age):
            pruned.append((key, stepped.readings, stepped.reached_back_to))
        if work.replays:
            events.rewrite(key, work.start_age)
        for flag in {*work.before.flags} - {*forecast.flags}:
            events.clear(key, flag)
        for event in (
            *stepped.events,
            *(e for leg in work.legs for e in leg.events),
            *alert_events(work.before, forecast),
        ):
            events.add(key, work.cell.rated_capacity_ah, event, calendar.time_of(event))
    state_store.save_states(statement, saved)
    taken = zip(group, results, strict=True)
    state_store.add_checkpoints(statement, [(work.cell.key, each) for work, s in taken for each in s.checkpoints])
    snapshots.prune(statement, pruned)
    snapshots.add(statement, [snapshot for stepped in results for snapshot in stepped.snapshots])
    forecasts.save(statement, issued)
    return {forecast.cell_key: forecast for forecast in issued}
