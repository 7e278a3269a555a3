"""States and checkpoints."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from app.prognostics.records import Floats
from app.storage.bulk import Statement, array_literal
from app.storage.driver import fetch
from app.storage.schema import checkpoints, snapshots, states


class Before(NamedTuple):
    """What an update needs of the last one. The defaults describe a new cell."""

    blob: bytes = b""
    last_sample_at: datetime | None = None
    readings: int = 0
    warned_at_age: float | None = None
    last_seen_at: datetime | None = None
    end_of_life_age: float | None = None
    end_of_life_at: datetime | None = None
    flags: Sequence[str] = ()
    revision: int | None = None


# The fields of `Before`, from `forecasts f`.
SELECTED = f"""coalesce((SELECT state FROM states s WHERE s.cell_key = f.cell_key), ''),
    (SELECT to_timestamp(nullif(newest_ms, 0) / 1000.0) FROM sample_heads h WHERE h.cell_key = f.cell_key),
    {", ".join(f"f.{name}" for name in Before._fields[2:])}"""


def read_before(connection: Connection, cell_keys: Sequence[int]) -> dict[int, Before]:
    query = f"SELECT cell_key, {SELECTED} FROM forecasts f WHERE cell_key = ANY($1::bigint[])"
    return {row[0]: Before._make(row[1:]) for row in fetch(connection, query, [array_literal(cell_keys)])}


def save_states(statement: Statement, rows: Sequence[tuple[int, bytes]]) -> None:
    statement.upsert(states, ("cell_key", "state"), rows)


def add_checkpoints(statement: Statement, summaries: Sequence[tuple[int, Floats]]) -> None:
    rows = [(cell_key, float(summary[0]), summary.astype("<f8").tobytes()) for cell_key, summary in summaries]
    statement.insert(checkpoints, ("cell_key", "age", "summary"), rows)


def clear_after(statement: Statement, ages: Sequence[tuple[int, float]]) -> None:
    """Each cell's checkpoints and snapshots past an age."""
    for table in (checkpoints, snapshots):
        given = statement.rows(table, ("cell_key", "age"), ages)
        statement.add(f"DELETE FROM {table.name} t USING {given} g WHERE t.cell_key = g.cell_key AND t.age > g.age")


def read_with_checkpoints(connection: Connection, cell_keys: Sequence[int]) -> dict[int, tuple[bytes, bytes]]:
    """Each cell's blob and its joined summaries, from one snapshot, so that the two agree without a lock."""
    query = """SELECT cell_key, state,
        (SELECT coalesce(string_agg(summary, '' ORDER BY age), '') FROM checkpoints c WHERE c.cell_key = s.cell_key)
        FROM states s WHERE cell_key = ANY($1::bigint[])"""
    return {key: (blob, summaries) for key, blob, summaries in fetch(connection, query, [array_literal(cell_keys)])}
