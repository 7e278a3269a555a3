"""Connections and transactions. Nothing outlives a transaction, so PgBouncer can pool them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Concatenate, ParamSpec, TypeVar, cast

import psycopg
from sqlalchemy import Connection, Engine, create_engine, func, make_url, select
from sqlalchemy.exc import DBAPIError

POOL_WAIT_SECONDS = 10
DEADLOCK_ATTEMPTS = 4
# Notices a database that vanished without closing its sockets.
_CONNECTION_DEFAULTS = {"connect_timeout": "5", "keepalives_idle": "10", "keepalives_interval": "5"}

P = ParamSpec("P")
T = TypeVar("T")


class Lock(IntEnum):
    """Namespaces of advisory locks."""

    MIGRATION = 0x43530001
    FIRST_KEY = 0x43530002
    EVENT_FEED = 0x43530003
    LEARNING = 0x43530004


def connect(url: str, pool_size: int = 16) -> Engine:
    parsed = make_url(url).set(drivername="postgresql+psycopg")
    return create_engine(
        parsed.set(query=_CONNECTION_DEFAULTS | dict(parsed.query)),
        pool_size=pool_size,
        max_overflow=0,
        pool_timeout=POOL_WAIT_SECONDS,
        pool_use_lifo=True,
        # Locking relies on each statement seeing what the last lock holder committed.
        isolation_level="READ COMMITTED",
        connect_args={"prepare_threshold": None, "client_encoding": "utf8"},
        hide_parameters=True,
        use_native_hstore=False,
    )


def transact(engine: Engine, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Run `work` in one transaction, and again if Postgres undid it to break a deadlock."""
    for _ in range(DEADLOCK_ATTEMPTS - 1):
        try:
            with engine.begin() as connection:
                return work(connection, *args, **kwargs)
        except DBAPIError as error:
            if not isinstance(error.orig, psycopg.errors.DeadlockDetected):
                raise
    with engine.begin() as connection:
        return work(connection, *args, **kwargs)


def hold_lock(connection: Connection, lock: Lock, name: str = "") -> None:
    """Wait for a lock that lasts until the transaction ends."""
    connection.execute(select(func.pg_advisory_xact_lock(lock.value, func.hashtext(name))))


def try_lock(connection: Connection, lock: Lock, name: str = "") -> bool:
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(lock.value, func.hashtext(name)))))


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """A connection for reads, which spares them the round trips of BEGIN and ROLLBACK."""
    with engine.connect() as connection:
        driver = cast(psycopg.Connection, connection.connection.driver_connection)
        driver.autocommit = True
        try:
            yield connection
        finally:
            if not driver.closed:
                driver.autocommit = False


def read(engine: Engine, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
    with reading(engine) as connection:
        return work(connection, *args, **kwargs)
