"""Connections and transactions. No lock outlives a transaction, so PgBouncer can pool them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, Concatenate, ParamSpec, TypeVar

import psycopg
from prometheus_client import Counter
from psycopg.errors import DeadlockDetected, ForeignKeyViolation
from sqlalchemy import Connection, Engine, ExceptionContext, create_engine, event, func, make_url, select
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from app.storage.driver import Rows, driver_of, fetch, needs_new_connection

POOL_WAIT_SECONDS = 10
LOCK_WAIT_SECONDS = 5
ATTEMPTS = 4
# Whatever the server's defaults. PgBouncer follows the first two from one server connection to the next.
_SESSION = "SET TimeZone = 'UTC'; SET DateStyle = 'ISO, YMD'; SET extra_float_digits = 3"
# Notices a database that vanished without closing its sockets.
_CONNECTION_DEFAULTS = {"connect_timeout": "5", "keepalives_idle": "10", "keepalives_interval": "5"}

_BEGIN = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = {lock_wait_ms}; SET LOCAL extra_float_digits = 3; "
)
_DEADLOCKS = Counter("cellspan_deadlocks", "Transactions that Postgres undid to break a deadlock.")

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
    engine = create_engine(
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
    event.listen(engine, "connect", _pin_settings, insert=True)
    event.listen(engine, "handle_error", _reconnect_if_needed)
    return engine


def _pin_settings(driver: psycopg.Connection[Any], _: object) -> None:
    driver.execute(_SESSION)
    # A pooler makes up the process id that it gives a client, and may not carry prepared statements.
    if driver.execute("SELECT pg_backend_pid()").fetchone() == (driver.info.backend_pid,):
        driver.prepare_threshold = sys.maxsize  # only those that ask to be
    driver.commit()


def _reconnect_if_needed(context: ExceptionContext) -> None:
    if needs_new_connection(context.original_exception):
        context.is_disconnect = True


def is_passing(error: BaseException) -> bool:
    """Whether the database is away or busy, so that the same request may well succeed later."""
    passing = isinstance(error, PoolTimeout | OperationalError | InterfaceError)
    return passing or (isinstance(error, DBAPIError) and needs_new_connection(error.orig))


def lost_a_race(error: BaseException) -> bool:
    """A deadlock; or a row that this transaction had read was deleted, which the next attempt will see."""
    return isinstance(getattr(error, "orig", None), DeadlockDetected | ForeignKeyViolation)


def transact(engine: Engine, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Run `work` in one transaction, and again if it lost a race. A wait for a lock is bounded."""
    return transact_after(engine, "", lambda connection, _: work(connection, *args, **kwargs))


def transact_after(engine: Engine, query: str, work: Callable[[Connection, Rows], T]) -> T:
    """The same, for work that needs the rows of a query, which travels with the BEGIN."""
    attempt = 1
    while True:
        try:
            # The driver is kept from sending a BEGIN of its own, but still commits.
            with reading(engine) as connection, connection.begin():
                return work(connection, fetch(connection, _BEGIN.format(lock_wait_ms=1000 * LOCK_WAIT_SECONDS) + query))
        except DBAPIError as error:
            if isinstance(error.orig, DeadlockDetected):
                _DEADLOCKS.inc()
            if attempt == ATTEMPTS or not lost_a_race(error):
                raise
            attempt += 1


def hold_lock(connection: Connection, lock: Lock, name: str = "") -> None:
    """Wait for a lock that lasts until the transaction ends."""
    connection.execute(select(func.pg_advisory_xact_lock(lock.value, func.hashtext(name))))


def try_lock(connection: Connection, lock: Lock, name: str = "") -> bool:
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(lock.value, func.hashtext(name)))))


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """A connection for reads, which spares them the round trips of BEGIN and ROLLBACK."""
    with engine.connect() as connection:
        driver = driver_of(connection)
        driver.autocommit = True
        try:
            yield connection
        finally:
            if not driver.closed:
                driver.autocommit = False


def read(engine: Engine, work: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
    with reading(engine) as connection:
        return work(connection, *args, **kwargs)
