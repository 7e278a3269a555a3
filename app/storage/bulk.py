"""Statements over many rows in one round trip: each column travels as an array, and `unnest` zips them."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import psycopg
from psycopg.types.array import ListBinaryDumper
from pydantic_core import to_json
from sqlalchemy import ClauseElement, Connection, Table
from sqlalchemy.dialects.postgresql import ARRAY, dialect

from app.storage.driver import Rows, executing, fetch

_DIALECT = dialect(paramstyle="pyformat")  # type: ignore[no-untyped-call]


def as_sql(query: ClauseElement) -> str:
    """For `exec_driver_sql`, which spares a statement that every request runs SQLAlchemy's work on each call."""
    return str(query.compile(dialect=_DIALECT))


class _Blobs(list[bytes]):
    """Sent in binary. As text, bytea is twice the size and several times slower."""


psycopg.adapters.register_dumper(_Blobs, ListBinaryDumper)


@cache
def _source(table: Table, columns: tuple[str, ...], first_parameter: int, one_row: bool) -> str:
    values, selected = [], []
    for number, name in enumerate(columns, first_parameter):
        kind = table.c[name].type
        sql_type = kind.compile(_DIALECT).split(" COLLATE")[0]
        # An array travels as text, since arrays of arrays would be flattened.
        values.append(f"${number}::{'text' if isinstance(kind, ARRAY) else sql_type}[]")
        selected.append(f"{f'${number}' if one_row else name}::{sql_type} AS {name}")
    arrays = "" if one_row else f" FROM unnest({', '.join(values)}) AS arrays ({', '.join(columns)})"
    return f"(SELECT {', '.join(selected)}{arrays})"


@cache
def overwriting(columns: tuple[str, ...]) -> str:
    updates = ", ".join(f"{name} = excluded.{name}" for name in columns[1:])
    return f"ON CONFLICT ({columns[0]}) DO UPDATE SET {updates}"


class Statement:
    """Writes gathered to be sent as one. None sees what another does, so no two may touch the same row."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._params: list[object] = []

    def rows(self, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]]) -> str:
        """A subquery that gives these rows, typed like these columns of the table."""
        source = _source(table, columns, len(self._params) + 1, len(rows) == 1)
        if len(rows) == 1:  # much quicker to plan
            self._params += rows[0]
        else:
            by_column = zip(*rows, strict=True)
            self._params += [_Blobs(each) if isinstance(each[0], bytes) else array_literal(each) for each in by_column]
        return source

    def add(self, part: str, name: str = "") -> None:
        """With a name, later parts can read its rows."""
        self._parts.append(f"{name or f'part_{len(self._parts)}'} AS ({part})")

    def insert(
        self, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]], on_conflict: str = ""
    ) -> None:
        if rows:
            self.add(f"INSERT INTO {table.name} ({', '.join(columns)}) {self.rows(table, columns, rows)} {on_conflict}")

    def upsert(self, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]]) -> None:
        """Insert, or overwrite the row with the same first column."""
        self.insert(table, columns, rows, overwriting(columns))

    def send(self, connection: Connection, last: str = "SELECT", *, prepare: bool = False) -> Rows:
        """The rows of `last`. The statement is then empty again."""
        return fetch(connection, *self._take(last), prepare=prepare) if self._parts else []

    def sending(self, connection: Connection) -> AbstractContextManager[None]:
        """Send it while a block runs that does not use the connection."""
        return executing(connection, *self._take("SELECT")) if self._parts else nullcontext()

    def _take(self, last: str) -> tuple[str, list[object]]:
        parts, params, self._parts, self._params = self._parts, self._params, [], []
        return f"WITH {', '.join(parts)} {last}", params


def with_rows(
    connection: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]], query: str
) -> Rows:
    """Run a query that sees the rows as `given`."""
    statement = Statement()
    statement.add(statement.rows(table, columns, rows), "given")
    return statement.send(connection, query)


def insert_rows(
    connection: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]], on_conflict: str = ""
) -> None:
    statement = Statement()
    statement.insert(table, columns, rows, on_conflict)
    statement.send(connection)


def upsert_rows(connection: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]]) -> None:
    statement = Statement()
    statement.upsert(table, columns, rows)
    statement.send(connection)


def array_literal(values: Sequence[object] | None) -> str | None:
    """A Postgres array, as a row gives one for an array column.

    It is JSON but for its brackets, as long as text holds no control characters, and JSON is ten times faster
    to write than the driver's own lists.
    """
    if not values:
        return None if values is None else "{}"
    return "{" + to_json(values, inf_nan_mode="constants")[1:-1].decode() + "}"
