"""A cell's earlier states: close together behind its latest reading, and twice as far apart at each step back.

So a late reading replays a few times as many readings as it is late by, and a cell keeps about ten snapshots at most.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from app.storage.bulk import Statement
from app.storage.driver import fetch
from app.storage.schema import snapshots

# Readings from one snapshot to the next. A snapshot's serial number is its count of readings over this.
SPACING = 64


class Snapshot(NamedTuple):
    cell_key: int
    age: float
    readings: int
    position: float
    measured_at: datetime | None
    state: bytes


def is_kept(serial: int, latest: int) -> bool:
    """An odd serial number lasts for 2 more, twice an odd one for 4, four times an odd one for 8, and so on."""
    return latest - serial < 2 * (serial & -serial)


def add(statement: Statement, taken: Sequence[Snapshot]) -> None:
    statement.insert(snapshots, Snapshot._fields, taken)


def prune(statement: Statement, rows: Sequence[tuple[int, int, float]]) -> None:
    """Rows of a cell's key, its count of readings, and the age from which its snapshots are void."""
    if rows:
        given, serial = statement.rows(snapshots, ("cell_key", "readings", "age"), rows), f"(s.readings / {SPACING})"
        lapsed = f"g.readings / {SPACING} - {serial} >= 2 * ({serial} & -{serial})"  # as in `is_kept`
        statement.add(
            f"DELETE FROM snapshots s USING {given} g WHERE s.cell_key = g.cell_key AND (s.age >= g.age OR {lapsed})"
        )


def latest_before(
    connection: Connection, cell_key: int, position: float, time: datetime | None, most: int
) -> list[Snapshot]:
    """Newest first."""
    query = f"""SELECT {", ".join(Snapshot._fields)} FROM snapshots
        WHERE cell_key = $1 AND position <= $2 AND coalesce(measured_at <= $3, true) ORDER BY age DESC LIMIT $4"""
    return [Snapshot._make(row) for row in fetch(connection, query, [cell_key, position, time, most])]
