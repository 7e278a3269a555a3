"""How a cell's readings arrived. Readings and events that one transaction wrote have the same time."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from app.storage.bulk import with_rows
from app.storage.schema import events


class Arrival(NamedTuple):
    """A cell's log as it stood after a transaction."""

    first_received_at: datetime
    last_received_at: datetime
    last_count: int  # of the readings that were received then
    newest_measured_at: datetime | None
    latest_from_age: float | None  # where its latest readings begin; None while it has few


_QUERY = """SELECT given.*, log.* FROM given, LATERAL (
    WITH m AS (
        SELECT received_at, measured_at, age FROM measurements
        WHERE cell_key = given.cell_key AND received_at <= given.updated_at
    )
    SELECT min(received_at), max(received_at), count(*) FILTER (WHERE received_at = (SELECT max(received_at) FROM m)),
        max(measured_at), (SELECT age FROM m ORDER BY age DESC NULLS LAST OFFSET {latest:d} LIMIT 1)
    FROM m HAVING count(*) > 0
) log"""


def arrivals(
    connection: Connection, writes: Collection[tuple[int, datetime]], latest: int
) -> dict[tuple[int, datetime], Arrival]:
    """By cell key and the transaction's time. A cell that had no readings then is left out."""
    if not writes:
        return {}
    rows = with_rows(connection, events, ("cell_key", "updated_at"), list(writes), _QUERY.format(latest=latest))
    return {(row[0], row[1]): Arrival(*row[2:]) for row in rows}
