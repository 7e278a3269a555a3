"""Statements over many rows in one round trip: each column travels as an array, and `unnest` zips them."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from pydantic_core import to_json
from sqlalchemy import ClauseElement, Connection, CursorResult, LargeBinary, Table
from sqlalchemy.dialects.postgresql import ARRAY, dialect

from app.storage.driver import Rows, fetch

_DIALECT = dialect(paramstyle="pyformat")  # type: ignore[no-untyped-call]


def as_sql(query: ClauseElement) -> str:
    """For `exec_driver_sql`, which spares a statement that every request runs SQLAlchemy's work on each call."""
    return str(query.compile(dialect=_DIALECT))


@cache
def _source(table: Table, columns: tuple[str, ...]) -> str:
    arrays, selected = [], []
    for name in columns:
        kind = table.c[name].type
        sql_type = kind.compile(_DIALECT).split(" COLLATE")[0]
        if isinstance(kind, ARRAY):
            arrays.append("%s::text[]")  # arrays of arrays would be flattened
            selected.append(f"{name}::{sql_type} AS {name}")
        else:
            # As text, bytea is twice the size and several times slower.
            arrays.append(f"%{'b' if isinstance(kind, LargeBinary) else 's'}::{sql_type}[]")
            selected.append(name)
    return f"SELECT {', '.join(selected)} FROM unnest({', '.join(arrays)}) AS arrays ({', '.join(columns)})"


def with_rows(
    connection: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]], statement: str
) -> CursorResult[*tuple[Any, ...]]:
    """Run a statement that sees the rows as `given`, typed like these columns of the table."""
    arrays = tuple(
        list(values) if isinstance(values[0], bytes) else array_literal(values) for values in zip(*rows, strict=True)
    )
    return connection.exec_driver_sql(f"WITH given AS ({_source(table, columns)}) {statement}", arrays)


def insert_rows(
    connection: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]], on_conflict: str = ""
) -> None:
    if rows:
        statement = f"INSERT INTO {table.name} ({', '.join(columns)}) SELECT * FROM given {on_conflict}"
        with_rows(connection, table, columns, rows, statement)


def upsert_rows(connection: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[Sequence[Any]]) -> None:
    """Insert, or overwrite the row with the same first column."""
    updates = ", ".join(f"{name} = excluded.{name}" for name in columns[1:])
    insert_rows(connection, table, columns, rows, f"ON CONFLICT ({columns[0]}) DO UPDATE SET {updates}")


def array_literal(values: Sequence[object] | None) -> str | None:
    """A Postgres array, as a row gives one for an array column.

    It is JSON but for its brackets, as long as text holds no control characters, and JSON is ten times faster
    to write than the driver's own lists.
    """
    return None if values is None else "{" + to_json(values, inf_nan_mode="constants")[1:-1].decode() + "}"


def fetch_binary(connection: Connection, query: str, *params: object) -> Rows:
    """Rows in the binary format, which SQLAlchemy has no way to ask for. Parameters are %s."""
    return fetch(connection, query % tuple(f"${number + 1}" for number in range(len(params))), params)
