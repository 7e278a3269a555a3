"""Statements sent straight through psycopg, for the paths where SQLAlchemy's work on each call would show."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, cast

import psycopg
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

Rows = list[tuple[Any, ...]]
# A read-only database, and an idle transaction that was ended. psycopg counts neither as operational.
_CURED_BY_RECONNECTING = ("25006", "25P03")


def driver_of(connection: Connection) -> psycopg.Connection[Any]:
    return cast(psycopg.Connection[Any], connection.connection.driver_connection)


def needs_new_connection(error: BaseException | None) -> bool:
    """After a failover, an open connection may still lead to the old primary."""
    return getattr(error, "sqlstate", None) in _CURED_BY_RECONNECTING


def fetch(connection: Connection, query: str, params: Sequence[object] = (), *, prepare: bool = False) -> Rows:
    """The rows of the last statement. Parameters are $1, $2 and so on; without any, there may be several statements.

    `prepare` keeps the plan, on a connection that leads straight to Postgres. It is for a single post's statements.
    """
    with _errors_as_sqlalchemy_raises_them(connection, query) as driver:
        return _execute(driver, query, params, prepare)


@contextmanager
def executing(connection: Connection, query: str, params: Sequence[object]) -> Iterator[None]:
    """Postgres runs the statement while the block runs. The block must not use the connection."""
    with _errors_as_sqlalchemy_raises_them(connection, query) as driver, ThreadPoolExecutor(1, "statement") as thread:
        executed = thread.submit(_execute, driver, query, params, False)
        yield
        executed.result()


def _execute(driver: psycopg.Connection[Any], query: str, params: Sequence[object], prepare: bool) -> Rows:
    # The binary format halves the size of bytea, but allows only one statement.
    cursor = psycopg.RawCursor(driver).execute(query, params or None, binary=bool(params), prepare=prepare)
    while cursor.nextset():
        pass
    return cursor.fetchall() if cursor.rownumber is not None else []


@contextmanager
def _errors_as_sqlalchemy_raises_them(connection: Connection, query: str) -> Iterator[psycopg.Connection[Any]]:
    driver = driver_of(connection)
    try:
        yield driver
    except psycopg.Error as error:
        if driver.broken or needs_new_connection(error):
            drop_connections(connection)
        raise DBAPIError.instance(query, None, error, psycopg.Error) from error


def drop_connections(connection: Connection) -> None:
    """This one, and the pool's others as each is next asked for."""
    connection.engine.pool._invalidate(connection.connection)
    connection.invalidate()
