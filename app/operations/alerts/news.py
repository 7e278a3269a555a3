"""Tells an event that is news from one that only came to light because old history was loaded or replayed.

Times are compared with when the event was recorded, so the verdict is the same however late it is reached.
"""

from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Protocol

from app.prognostics.flags import Flag
from app.prognostics.records import EventType
from app.storage.arrivals import Arrival

# Covers a gateway that was off line for a weekend.
RECENT = timedelta(days=3)
# Covers capacity tests that are uploaded once a month.
CURRENT = timedelta(days=30)
# Covers a quarterly report, and a monthly one that dates its figures by the first of the month before.
STILL_REPORTING = timedelta(days=100)
# More readings of one cell at once are a backlog. It is also how far back the tracker dates its lesser events.
FEW_READINGS = 50
# A history may come in many batches. A gateway's second batch does not come this soon after its first.
LOADING = timedelta(hours=1)

# These describe the cell until they are retracted.
STANDING = {EventType.REPLACE_SOON, *Flag}
# These come once in a life, and are dated back to long before the reading that proves them.
MILESTONES = {EventType.KNEE, EventType.END_OF_LIFE}


class Verdict(Enum):
    NEWS = auto()
    HISTORY = auto()
    UNSURE = auto()


class Recorded(Protocol):
    type: str
    age: float
    occurred_at: datetime | None
    updated_at: datetime
    is_living: bool


def judge(event: Recorded, log: Arrival | None) -> Verdict:
    if event.type in STANDING and event.is_living:
        return Verdict.NEWS
    is_milestone = event.type in MILESTONES
    if event.occurred_at and event.updated_at - event.occurred_at <= (CURRENT if is_milestone else RECENT):
        return Verdict.NEWS
    if log is None or (log.newest_measured_at and event.updated_at - log.newest_measured_at > STILL_REPORTING):
        return Verdict.HISTORY

    has_times = log.newest_measured_at is not None
    added = log.last_count if log.last_received_at == event.updated_at else 0
    if is_milestone and not _is_loading(log) and (added or has_times):
        return Verdict.NEWS
    if 0 < added <= FEW_READINGS:
        if not (is_milestone or _is_among_latest(event, log)):
            return Verdict.HISTORY
        return Verdict.UNSURE if _is_loading(log) else Verdict.NEWS
    return Verdict.HISTORY if has_times else Verdict.UNSURE


def _is_loading(log: Arrival) -> bool:
    return log.last_count > 1 and log.last_received_at - log.first_received_at < LOADING


def _is_among_latest(event: Recorded, log: Arrival) -> bool:
    # A reading that is set aside has no true age to compare.
    return event.type == EventType.SET_ASIDE or log.latest_from_age is None or event.age >= log.latest_from_age
