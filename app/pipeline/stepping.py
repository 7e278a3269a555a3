"""Steps a group of cells through their legs together, and takes their snapshots on the way."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import inf

import numpy as np

from app.pipeline import blobs
from app.pipeline.blobs import Saved
from app.pipeline.work import Work
from app.prognostics import engine
from app.prognostics.records import Event, Floats, Records
from app.prognostics.timeline import Timeline
from app.storage import measurements as log
from app.storage.snapshots import SPACING, Snapshot


@dataclass(slots=True)
class Stepped:
    """What came of one cell's legs."""

    readings: int
    events: list[Event] = field(default_factory=list)
    checkpoints: list[Floats] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)
    # The earliest age of an event. A replay from a snapshot redoes only events of a later age, so this voids
    # any earlier snapshot that is at or past it.
    reached_back_to: float = inf

    def take_in(self, events: list[Event], checkpoints: list[Floats]) -> None:
        self.checkpoints += checkpoints
        if events:
            self.events += events
            earliest = min(event.age for event in events)
            self.reached_back_to = min(self.reached_back_to, earliest)
            self.snapshots = [snapshot for snapshot in self.snapshots if snapshot.age < earliest]

    def end_leg(self, work: Work, leg: Timeline, state: Records) -> None:
        had, self.readings = self.readings, self.readings + len(leg.ages)
        if self.readings // SPACING > had // SPACING:
            last = next(reversed(leg.ages))
            blob = blobs.encode(work.stamp, Saved(self.readings, leg.cursor, state.tobytes()))
            place = log.position(last, work.cell.cohort.age_unit), last.measured_at
            self.snapshots.append(Snapshot(work.cell.key, leg.cursor.age, self.readings, *place, blob))


def step(group: list[Work], thresholds: Floats) -> tuple[Records, list[Stepped]]:
    setup = group[0].setup
    blank = setup.blank.tobytes()
    states = np.frombuffer(
        bytearray().join(work.start.state if work.start else blank for work in group), setup.blank.dtype
    )
    results = [Stepped(work.start.readings if work.start else 0) for work in group]
    histories = [_observations(work) for work in group]
    ends = [dict(zip(accumulate(len(leg.ages) for leg in w.legs), w.legs, strict=True)) for w in group]
    cuts = {end for each in ends for end in list(each)[:-1]}
    for first, last in pairwise(sorted({0, *cuts, max(map(len, histories))})):
        rows = [row for row, history in enumerate(histories) if len(history) > first]
        some = slice(None) if len(rows) == len(group) else rows
        progress = engine.advance(setup, states[some], [histories[row][first:last] for row in rows], thresholds[some])
        if len(rows) == len(group):
            states = progress.states
        else:
            states[rows] = progress.states
        for row, events, checkpoints in zip(rows, progress.events, progress.checkpoints, strict=True):
            results[row].take_in(events, checkpoints)
            if leg := ends[row].get(min(last, len(histories[row]))):
                results[row].end_leg(group[row], leg, states[row : row + 1])
    return states, results


def _observations(work: Work) -> Records:
    parts = [leg.observations(work.cell.rated_capacity_ah) for leg in work.legs]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
