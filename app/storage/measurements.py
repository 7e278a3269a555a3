"""The log. A reading is found by its cell, position, time and BMS."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from math import inf
from typing import Any

from sqlalchemy import Connection, Row, and_, func, select

from app.fields import EPOCH
from app.prognostics.records import EventType
from app.prognostics.timeline import AgeUnit, Reading
from app.storage.bulk import fetch_binary, insert_rows, with_rows
from app.storage.paging import Paging
from app.storage.schema import events, measurements

# What the timeline made of a reading: its age, or else why it was set aside.
Placement = tuple[float | None, str | None]

_KEY = ("cell_key", "position", "measured_at", "bms_number")
_SAME_KEY = """m.cell_key = given.cell_key AND m.position = given.position AND m.bms_number = given.bms_number
    AND m.measured_at IS NOT DISTINCT FROM given.measured_at"""
_READING = ", ".join(f"m.{name}" for name in Reading._fields)


def position(reading: Reading, unit: AgeUnit) -> float:
    if unit is AgeUnit.DAYS and reading.measured_at:
        return reading.measured_at.timestamp()
    return reading.number


def key(cell_key: int, reading: Reading, unit: AgeUnit) -> tuple[int, float, datetime | None, int]:
    return cell_key, position(reading, unit), reading.measured_at, reading.bms_number


def read_logs(connection: Connection, cell_keys: Sequence[int]) -> dict[int, dict[Reading, Placement]]:
    logs: dict[int, dict[Reading, Placement]] = defaultdict(dict)
    query = f"SELECT cell_key, age, set_aside, {_READING} FROM measurements m WHERE cell_key = ANY(%s::bigint[])"
    for cell_key, age, set_aside, *reading in fetch_binary(connection, query, list(cell_keys)):
        logs[cell_key][Reading(*reading)] = age, set_aside
    return logs


def read_at(connection: Connection, places: Collection[tuple[int, float]]) -> dict[tuple[int, float], list[Reading]]:
    """The readings at each cell key and position."""
    found: dict[tuple[int, float], list[Reading]] = defaultdict(list)
    # OFFSET 0 keeps this an index lookup a place, whatever the planner guesses of a fast-growing table.
    query = f"""SELECT given.cell_key, given.position, m.* FROM given, LATERAL (SELECT {_READING} FROM measurements m
        WHERE m.cell_key = given.cell_key AND m.position = given.position OFFSET 0) m"""
    if places:
        for cell_key, place, *reading in with_rows(connection, measurements, _KEY[:2], list(places), query):
            found[cell_key, place].append(Reading(*reading))
    return found


def add(connection: Connection, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows of cell key, position, the reading's fields, its placement and any impossible time."""
    columns = ("cell_key", "position", *Reading._fields, "age", "set_aside", "impossible_time")
    insert_rows(connection, measurements, columns, rows)


def remove(connection: Connection, keys: Sequence[tuple[Any, ...]]) -> None:
    if keys:
        with_rows(connection, measurements, _KEY, keys, f"DELETE FROM measurements m USING given WHERE {_SAME_KEY}")


def change_placements(connection: Connection, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows of a reading's key and its new placement."""
    if rows:
        statement = (
            f"UPDATE measurements m SET age = given.age, set_aside = given.set_aside FROM given WHERE {_SAME_KEY}"
        )
        with_rows(connection, measurements, (*_KEY, "age", "set_aside"), rows, statement)


def time_at_age(connection: Connection, cell_key: int, age: float) -> datetime | None:
    """When the first reading at or past this age was taken."""
    query = select(func.min(measurements.c.measured_at))
    time: datetime | None = connection.scalar(
        query.where(measurements.c.cell_key == cell_key, measurements.c.age >= age)
    )
    return time


def page(connection: Connection, cell_key: int, paging: Paging) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    """By age, with the readings that were set aside last."""
    row = measurements.c
    is_outlier = and_(
        events.c.cell_key == row.cell_key,
        events.c.type == EventType.OUTLIER,
        events.c.age == row.age,
        ~events.c.retracted,
    )
    query = select(measurements, select(events).where(is_outlier).exists().label("is_outlier"))
    order = func.coalesce(row.age, inf), row.position, func.coalesce(row.measured_at, EPOCH), row.bms_number
    return paging.fetch(connection, query.where(row.cell_key == cell_key), *order)
