"""Blocks of samples, each cell's place in them, and the list of readings that they made."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, select, update

from app.storage.bulk import insert_rows, upsert_rows, with_rows
from app.storage.driver import fetch
from app.storage.schema import measurements
from app.storage.schema.samples import sample_blocks, sample_heads, sample_readings

BLOCKS_AT_ONCE = 64


class Block(NamedTuple):
    first_ms: int
    last_ms: int
    samples: bytes  # this and the counter are empty once the samples have expired
    counter: bytes
    legs: bytes


@dataclass(slots=True)
class Head:
    cell_key: int
    newest_ms: int
    expired_ms: int
    rated_capacity_ah: float
    counter: bytes
    last_block: Block | None = None
    oldest_block_ms: int | None = None  # the last sample of the oldest block that is kept


_BLOCK = ", ".join(Block._fields)
_HEAD = ("cell_key", "newest_ms", "expired_ms", "rated_capacity_ah", "counter")
_READ_HEADS = f"""SELECT h.cell_key, newest_ms, expired_ms, rated_capacity_ah, h.counter, b.*,
        (SELECT last_ms FROM sample_blocks WHERE cell_key = h.cell_key AND first_ms > expired_ms
            ORDER BY first_ms LIMIT 1)
    FROM sample_heads h LEFT JOIN LATERAL (SELECT {_BLOCK} FROM sample_blocks WHERE cell_key = h.cell_key
        ORDER BY first_ms DESC LIMIT 1) b ON true
    WHERE h.cell_key = ANY($1::bigint[])"""


def read_heads(connection: Connection, cell_keys: Collection[int]) -> dict[int, Head]:
    rows = fetch(connection, _READ_HEADS, [list(cell_keys)])
    return {row[0]: Head(row[0], row[1], row[2], row[3], row[4], row[5] and Block(*row[5:-1]), row[-1]) for row in rows}


def save_heads(connection: Connection, heads: Sequence[Head]) -> None:
    upsert_rows(connection, sample_heads, _HEAD, [[getattr(head, name) for name in _HEAD] for head in heads])


def mark_seen(connection: Connection, heads: Sequence[Head]) -> None:
    """Most samples make no reading, and so no new forecast, but they show that the gateway works."""
    if heads:
        statement = """UPDATE forecasts f SET last_seen_at = greatest(last_seen_at, to_timestamp(newest_ms / 1000.0))
            FROM given WHERE f.cell_key = given.cell_key"""
        with_rows(connection, sample_heads, _HEAD[:2], [(head.cell_key, head.newest_ms) for head in heads], statement)


def blocks_from(connection: Connection, head: Head, time_ms: int) -> Iterator[Block]:
    """The kept blocks in order, from the one to which a sample of this time belongs."""
    query = f"""SELECT {_BLOCK} FROM sample_blocks WHERE cell_key = $1 AND first_ms >= $2
        ORDER BY first_ms LIMIT {BLOCKS_AT_ONCE}"""
    blocks = sample_blocks.c
    holder = select(func.max(blocks.first_ms)).where(blocks.cell_key == head.cell_key, blocks.first_ms <= time_ms)
    first_ms = max(connection.scalar(holder) or 0, head.expired_ms + 1)
    while rows := fetch(connection, query, [head.cell_key, first_ms]):
        yield from map(Block._make, rows)
        first_ms = rows[-1][1] + 1


def save_blocks(connection: Connection, blocks: Sequence[tuple[int, Block]]) -> None:
    overwrite = ", ".join(f"{name} = excluded.{name}" for name in Block._fields[1:])
    rows = [(cell_key, *block) for cell_key, block in blocks]
    conflict = f"ON CONFLICT (cell_key, first_ms) DO UPDATE SET {overwrite}"
    insert_rows(connection, sample_blocks, ("cell_key", *Block._fields), rows, conflict)


def remove_blocks(connection: Connection, keys: Sequence[tuple[int, int]]) -> None:
    if keys:
        statement = """DELETE FROM sample_blocks b USING given
            WHERE b.cell_key = given.cell_key AND b.first_ms = given.first_ms"""
        with_rows(connection, sample_blocks, ("cell_key", "first_ms"), keys, statement)


def take_blocks(connection: Connection, cell_key: int, from_ms: int) -> list[Block]:
    """Remove the blocks that end at this time or later. Returns them in order."""
    statement = f"DELETE FROM sample_blocks WHERE cell_key = $1 AND last_ms >= $2 RETURNING {_BLOCK}"
    return sorted(map(Block._make, fetch(connection, statement, [cell_key, from_ms])))


def period(connection: Connection, cell_key: int) -> tuple[int, int] | None:
    blocks = sample_blocks.c
    query = select(func.min(blocks.first_ms), func.max(blocks.last_ms)).where(blocks.cell_key == cell_key)
    first_ms, last_ms = connection.execute(query).one()
    return (first_ms, last_ms) if first_ms else None


def expire(connection: Connection, head: Head, before_ms: int) -> None:
    """Drop the samples of the blocks that end before this time."""
    old = "cell_key = %(key)s AND first_ms > %(expired)s AND first_ms < %(before)s AND last_ms < %(before)s"
    statement = f"""WITH
        bare AS (DELETE FROM sample_blocks WHERE {old} AND legs = '' RETURNING last_ms),
        kept AS (UPDATE sample_blocks SET samples = '', counter = '' WHERE {old} AND legs <> '' RETURNING last_ms)
        SELECT max(last_ms) FROM (TABLE bare UNION ALL TABLE kept) expired"""
    values = {"key": head.cell_key, "expired": head.expired_ms, "before": before_ms}
    head.expired_ms = connection.exec_driver_sql(statement, values).scalar() or head.expired_ms


def read_legs(connection: Connection, cell_key: int) -> bytes:
    query = "SELECT string_agg(legs, '' ORDER BY first_ms) FROM sample_blocks WHERE cell_key = $1"
    return fetch(connection, query, [cell_key])[0][0] or b""


def read_progress(connection: Connection, cell_keys: Collection[int]) -> dict[int, str | None]:
    query = "SELECT cell_key, progress FROM sample_heads WHERE cell_key = ANY($1::bigint[])"
    return dict(fetch(connection, query, [list(cell_keys)])) if cell_keys else {}


def save_progress(connection: Connection, rows: Sequence[tuple[int, str | None]]) -> None:
    if rows:
        statement = "UPDATE sample_heads h SET progress = given.progress FROM given WHERE h.cell_key = given.cell_key"
        with_rows(connection, sample_heads, ("cell_key", "progress"), rows, statement)


def read_made(connection: Connection, cell_key: int) -> dict[datetime, float]:
    """The capacity of each reading made from samples, by time. It may since have been withdrawn from the log."""
    made = sample_readings.c
    rows = connection.execute(select(made.measured_at, made.capacity_ah).where(made.cell_key == cell_key))
    return {row.measured_at: row.capacity_ah for row in rows}


def add_made(connection: Connection, rows: Sequence[tuple[int, datetime | None, float]]) -> None:
    insert_rows(connection, sample_readings, ("cell_key", "measured_at", "capacity_ah"), rows)


def remove_made(connection: Connection, cell_key: int, times: Collection[datetime]) -> None:
    if times:
        statement = """DELETE FROM sample_readings r USING given
            WHERE r.cell_key = given.cell_key AND r.measured_at = given.measured_at"""
        rows = [(cell_key, time) for time in times]
        with_rows(connection, sample_readings, ("cell_key", "measured_at"), rows, statement)


def move_made(connection: Connection, from_key: int, to_key: int, since: datetime) -> None:
    made = sample_readings.c
    moving = update(sample_readings).where(made.cell_key == from_key, made.measured_at >= since)
    connection.execute(moving.values(cell_key=to_key))


def count_log(connection: Connection, cell_key: int) -> int:
    return connection.scalar(select(func.count()).where(measurements.c.cell_key == cell_key)) or 0


def untimed_arrivals(connection: Connection, cell_key: int) -> dict[tuple[int, float], datetime]:
    """When each reading with no time came, by BMS and cycle, if it came after the cell's first samples."""
    log = measurements.c
    began = select(sample_heads.c.created_at).where(sample_heads.c.cell_key == cell_key).scalar_subquery()
    query = select(log.bms_number, log.cycle, log.received_at)
    rows = connection.execute(query.where(log.cell_key == cell_key, log.measured_at.is_(None), log.received_at > began))
    return {(row.bms_number, row.cycle): row.received_at for row in rows}
