"""The log. A reading is found by its cell, position, time and BMS."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from math import inf
from typing import Any

from sqlalchemy import Connection, Row, and_, func, select

from app.fields import EPOCH
from app.prognostics.records import EventType
from app.prognostics.timeline import AgeUnit, Reading
from app.storage.bulk import Statement, array_literal, with_rows
from app.storage.driver import fetch
from app.storage.paging import Paging
from app.storage.schema import events, measurements

# What the timeline made of a reading: its age, or else why it was set aside.
Placement = tuple[float | None, str | None]
Place = tuple[int, float]  # a cell's key, and a position in its log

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
    query = f"SELECT cell_key, age, set_aside, {_READING} FROM measurements m WHERE cell_key = ANY($1::bigint[])"
    for cell_key, age, set_aside, *reading in fetch(connection, query, [list(cell_keys)]):
        logs[cell_key][Reading(*reading)] = age, set_aside
    return logs


def read_after(connection: Connection, cell_key: int, position: float, age: float) -> dict[Reading, Placement]:
    """The readings past an age. The position, which none of them lies under, lets the index find them."""
    query = f"SELECT age, {_READING} FROM measurements m WHERE cell_key = $1 AND position >= $2 AND age > $3"
    return {Reading(*row[1:]): (row[0], None) for row in fetch(connection, query, [cell_key, position, age])}


def highest_positions(connection: Connection, cell_keys: Collection[int]) -> dict[int, float]:
    """Each cell's, or -1 if its log is empty. A reading past it repeats none."""
    query = """SELECT key, coalesce((SELECT max(position) FROM measurements WHERE cell_key = key), -1)
        FROM unnest($1::bigint[]) AS key"""
    return {row[0]: row[1] for row in fetch(connection, query, [array_literal(list(cell_keys))])}


def read_at(connection: Connection, earliest: Mapping[Place, datetime | None]) -> dict[Place, list[Reading]]:
    """The readings at each place. Of those before its given time come only the last two, since a counter may stick."""
    found: dict[Place, list[Reading]] = defaultdict(list)
    # In this form each is an index lookup, whatever the planner guesses of a fast-growing table.
    here = f"SELECT {_READING} FROM measurements m WHERE m.cell_key = given.cell_key AND m.position = given.position"
    query = f"""SELECT given.cell_key, given.position, m.* FROM given, LATERAL (
        {here} AND m.measured_at IS NULL UNION ALL {here} AND m.measured_at >= coalesce(given.measured_at, '-infinity')
        UNION ALL ({here} AND m.measured_at < given.measured_at ORDER BY m.measured_at DESC LIMIT 2) OFFSET 0) m"""
    if earliest:
        places = [(*place, time) for place, time in earliest.items()]
        for cell_key, position, *reading in with_rows(connection, measurements, _KEY[:3], places, query):
            found[cell_key, position].append(Reading(*reading))
    return found


def add(statement: Statement, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows of cell key, position, the reading's fields, its placement and any impossible time."""
    columns = ("cell_key", "position", *Reading._fields, "age", "set_aside", "impossible_time")
    statement.insert(measurements, columns, rows)


def remove(connection: Connection, keys: Sequence[tuple[Any, ...]]) -> None:
    if keys:
        with_rows(connection, measurements, _KEY, keys, f"DELETE FROM measurements m USING given WHERE {_SAME_KEY}")


def revise(statement: Statement, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows of a reading's key, its placement, and its capacity, which a new rating changes if it was worked out."""
    if rows:
        given = statement.rows(measurements, (*_KEY, "age", "set_aside", "capacity_ah"), rows)
        statement.add(
            f"""UPDATE measurements m SET age = given.age, set_aside = given.set_aside, capacity_ah = given.capacity_ah
            FROM {given} given WHERE {_SAME_KEY}"""
        )


def time_at_age(connection: Connection, cell_key: int, age: float, least_position: float) -> datetime | None:
    """When the first reading at or past this age was taken. The position only narrows the search."""
    query = "SELECT min(measured_at) FROM measurements WHERE cell_key = $1 AND age >= $2 AND position >= $3"
    time: datetime | None = fetch(connection, query, [cell_key, age, least_position])[0][0]
    return time


def matching(connection: Connection, cell_key: int, **values: object) -> dict[Reading, str | None]:
    """The readings with those of these values that are not None, each with why it is set aside."""
    named = [measurements.c[name] == value for name, value in values.items() if value is not None]
    query = select(measurements.c.set_aside, *measurements.c[Reading._fields])
    rows = connection.execute(query.where(measurements.c.cell_key == cell_key, *named))
    return {Reading(*row[1:]): row[0] for row in rows}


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
