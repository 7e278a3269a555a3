"""States and checkpoints."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, select

from app.prognostics.records import Floats
from app.storage.bulk import fetch_binary, insert_rows, upsert_rows
from app.storage.schema import checkpoints, states


class Before(NamedTuple):
    """What an update needs of the last one. The defaults describe a new cell."""

    blob: bytes = b""
    readings: int = 0
    warned_at_age: float | None = None
    last_seen_at: datetime | None = None
    end_of_life_age: float | None = None
    end_of_life_at: datetime | None = None
    flags: Sequence[str] = ()
    model_version: int | None = None
    revision: int | None = None


def read_before(connection: Connection, cell_keys: Sequence[int]) -> dict[int, Before]:
    query = """SELECT cell_key, coalesce((SELECT state FROM states s WHERE s.cell_key = f.cell_key), ''),
        readings, warned_at_age, last_seen_at, end_of_life_age, end_of_life_at, flags, model_version, revision
        FROM forecasts f WHERE cell_key = ANY(%s::bigint[])"""
    return {row[0]: Before._make(row[1:]) for row in fetch_binary(connection, query, list(cell_keys))}


def save_states(connection: Connection, rows: Sequence[tuple[int, bytes]]) -> None:
    upsert_rows(connection, states, ("cell_key", "state"), rows)


def add_checkpoints(connection: Connection, summaries: Sequence[tuple[int, Floats]]) -> None:
    rows = [(cell_key, float(summary[0]), summary.astype("<f8").tobytes()) for cell_key, summary in summaries]
    insert_rows(connection, checkpoints, ("cell_key", "age", "summary"), rows)


def clear_checkpoints(connection: Connection, cell_keys: Sequence[int]) -> None:
    if cell_keys:
        connection.execute(delete(checkpoints).where(checkpoints.c.cell_key.in_(cell_keys)))


def read_checkpoints(connection: Connection, cell_key: int) -> list[Floats]:
    query = select(checkpoints.c.summary).where(checkpoints.c.cell_key == cell_key).order_by(checkpoints.c.age)
    return [np.frombuffer(summary, "<f8") for summary in connection.scalars(query)]


def read_with_checkpoints(connection: Connection, cell_keys: Sequence[int]) -> dict[int, tuple[bytes, bytes]]:
    """Each cell's blob and its joined summaries, from one snapshot, so that the two agree without a lock."""
    query = """SELECT cell_key, state,
        (SELECT coalesce(string_agg(summary, '' ORDER BY age), '') FROM checkpoints c WHERE c.cell_key = s.cell_key)
        FROM states s WHERE cell_key = ANY(%s::bigint[])"""
    return {key: (blob, summaries) for key, blob, summaries in fetch_binary(connection, query, list(cell_keys))}
