"""What the bridge has received and the service has not yet stored, in a SQLite file. Each thread opens its own."""

import json
import secrets
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from app.bridge.errors import BridgeError
from app.bridge.joining import Battery, Row

_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
CREATE TABLE IF NOT EXISTS waiting (id INTEGER PRIMARY KEY, route TEXT NOT NULL, row TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS refused (
    id INTEGER PRIMARY KEY, route TEXT NOT NULL, row TEXT NOT NULL, code TEXT NOT NULL, detail TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS batteries (route TEXT, cell_id TEXT, state TEXT NOT NULL, PRIMARY KEY (route, cell_id));
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
"""
_BUSY_SECONDS = 60


class Batch(NamedTuple):
    route: str
    ids: list[int]
    rows: list[Row]


class Refusal(NamedTuple):
    code: str
    detail: str


class Buffer:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, route: str, rows: Iterable[Row], batteries: Mapping[str, Battery]) -> None:
        """Rows are saved with the values that are yet to be joined, so a restart can go on in mid-round."""
        states = [(route, cell_id, json.dumps(asdict(battery))) for cell_id, battery in batteries.items()]
        with self._database as database:
            database.executemany("INSERT INTO waiting VALUES (NULL, ?, ?)", [(route, json.dumps(r)) for r in rows])
            database.executemany("REPLACE INTO batteries VALUES (?, ?, ?)", states)

    def batteries(self, route: str) -> dict[str, Battery]:
        saved = self._database.execute("SELECT cell_id, state FROM batteries WHERE route = ?", [route])
        return {cell_id: Battery(**json.loads(state)) for cell_id, state in saved}

    def oldest(self, at_most: int) -> Batch | None:
        found = self._database.execute("SELECT id, route, row FROM waiting ORDER BY id LIMIT ?", [at_most]).fetchall()
        alike = [(row_id, row) for row_id, route, row in found if route == found[0][1]]
        return Batch(found[0][1], [i for i, _ in alike], [json.loads(row) for _, row in alike]) if found else None

    def settle(self, ids: Sequence[int], refusals: Mapping[int, Refusal]) -> None:
        """The service has answered for these rows. Those that it refused, by id, are kept aside."""
        keep = "INSERT INTO refused SELECT NULL, route, row, ?, ? FROM waiting WHERE id = ?"
        with self._database as database:
            database.executemany(keep, [(*refusal, row_id) for row_id, refusal in refusals.items()])
            database.executemany("DELETE FROM waiting WHERE id = ?", [[row_id] for row_id in ids])
            database.execute("INSERT OR IGNORE INTO facts VALUES ('has_delivered', '')")

    def count_waiting(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM waiting").fetchone()[0])

    def refused(self) -> Iterator[Row]:
        for row, code, detail in self._database.execute("SELECT row, code, detail FROM refused ORDER BY id"):
            yield {"code": code, "detail": detail, "row": json.loads(row)}

    def clear_refused(self, *, resend: bool) -> int:
        with self._database as database:
            if resend:
                database.execute("INSERT INTO waiting SELECT NULL, route, row FROM refused ORDER BY id")
            return database.execute("DELETE FROM refused").rowcount

    @property
    def has_delivered(self) -> bool:
        return self._fact("has_delivered") is not None

    def client_id(self) -> str:
        """By which the broker knows this bridge again. Every broker must take 23 letters and digits."""
        with self._database as database:
            database.execute("INSERT OR IGNORE INTO facts VALUES ('client_id', ?)", [f"cellspan{secrets.token_hex(7)}"])
        return str(self._fact("client_id"))

    def _fact(self, name: str) -> object:
        return self._database.execute("SELECT max(value) FROM facts WHERE name = ?", [name]).fetchone()[0]


@contextmanager
def opened(path: Path) -> Iterator[Buffer]:
    try:
        with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as database:
            database.executescript(_SCHEMA)
            yield Buffer(database)
    except sqlite3.Error as error:
        raise _unusable(path, error) from error


@contextmanager
def sole_use(path: Path) -> Iterator[None]:
    """A lock that ends with the process, however that ends."""
    try:
        lock = sqlite3.connect(f"{path}-lock", timeout=0)
    except sqlite3.Error as error:
        raise _unusable(path, error) from error
    with closing(lock):
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise _unusable(path, error) from error
            raise BridgeError(f"Another bridge is using {path}. Give each bridge its own --buffer.") from None
        yield


def _unusable(path: Path, error: sqlite3.Error) -> BridgeError:
    return BridgeError(f"Cannot use the buffer {path}: {error}. Check its folder and disk, or give another --buffer.")
