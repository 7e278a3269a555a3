"""A backup is a zip file: a manifest, and each table in the text format of Postgres's COPY.

It holds no schema, only the name of the migration that builds it. Unlike a pg_dump file, it therefore
restores into an older major version of Postgres too, and needs no client programs.
"""

import os
import tempfile
import zlib
from pathlib import Path
from typing import IO, Any, Literal
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import psycopg
from psycopg.sql import SQL, Composed, Identifier
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection, Engine, MetaData, Table, exists, select, text

from app.storage import schema
from app.storage.driver import driver_of
from app.storage.migrate import known_migrations, migrate, migration_of

_MANIFEST = "manifest.json"
_CHUNK_BYTES = 1 << 20
# The same exact text, and no time limit, whatever the server's defaults.
_SESSION = (
    "set local datestyle = 'ISO'; set local timezone = 'UTC'; set local extra_float_digits = 3; "
    "set local statement_timeout = 0"
)


class BackupError(RuntimeError):
    """The message names the cause and the cure."""


class SavedTable(BaseModel):
    name: str
    columns: list[str]
    rows: int = 0


class Manifest(BaseModel):
    format: Literal[1]
    migration: str
    tables: list[SavedTable]  # each after those that it refers to
    sequences: dict[str, int]


def back_up(engine: Engine, target: Path) -> Manifest:
    """Write one consistent snapshot, without holding up writers. `target` appears only once it is complete."""
    if target.exists():
        raise BackupError(f"{target} exists. Choose another name, or remove it first.")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".cellspan-backup-") as folder:
        draft = Path(folder, "draft")
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
                manifest = _write(connection, file)
            file.flush()
            os.fsync(file.fileno())
        draft.rename(target)
    return manifest


def read_manifest(source: Path) -> Manifest:
    try:
        with ZipFile(source) as archive:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
    except (BadZipFile, KeyError, ValidationError, zlib.error) as error:
        raise BackupError(f"{source} is not a complete file from `cellspan backup`.") from error
    _check_known(manifest.migration, str(source))
    return manifest


def restore(engine: Engine, source: Path) -> Manifest:
    """Load a backup into an empty database: all of it, or none."""
    manifest = read_manifest(source)
    with engine.begin() as connection:
        _check_empty(connection)
        if migration_of(connection) not in (None, manifest.migration):
            raise BackupError("The backup is from another release than this database's tables. Use a new database.")
    migrate(engine, manifest.migration)
    try:
        with ZipFile(source) as archive, engine.begin() as connection:
            _load(connection, archive, manifest)
    except (BadZipFile, KeyError, zlib.error, psycopg.DataError, psycopg.IntegrityError) as error:
        raise BackupError(f"{source} is damaged, so nothing was restored. Use another backup.") from error
    migrate(engine)
    return manifest


def _write(connection: Connection, file: IO[bytes]) -> Manifest:
    connection.exec_driver_sql(_SESSION)
    if (migration := migration_of(connection)) is None:
        raise BackupError("The database has no Cellspan tables. Check CELLSPAN_DATABASE_URL or --data-dir.")
    _check_known(migration, "The database")
    saved = [SavedTable(name=table.name, columns=table.columns.keys()) for table in _our_tables(connection)]
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive, _cursor(connection) as cursor:
        for table in saved:
            with (
                archive.open(f"{table.name}.tsv", "w", force_zip64=True) as member,
                cursor.copy(_copy(table) + SQL("to stdout")) as rows,
            ):
                for row in rows:
                    member.write(row)
            table.rows = cursor.rowcount
        # Sequences ignore snapshots. Read last, they are past every value in the rows.
        cursor.execute(
            "select sequencename, last_value from pg_sequences where schemaname = current_schema and last_value > 0"
        )
        manifest = Manifest(format=1, migration=migration, tables=saved, sequences=dict(cursor.fetchall()))
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _load(connection: Connection, archive: ZipFile, manifest: Manifest) -> None:
    connection.exec_driver_sql(_SESSION)
    names = SQL(", ").join(Identifier(table.name) for table in manifest.tables)
    with _cursor(connection) as cursor:
        cursor.execute(SQL("lock table {} in exclusive mode").format(names))
        _check_empty(connection)  # again, now that nobody else can write
        for table in manifest.tables:
            with archive.open(f"{table.name}.tsv") as member, cursor.copy(_copy(table) + SQL("from stdin")) as rows:
                while chunk := member.read(_CHUNK_BYTES):
                    rows.write(chunk)
            if cursor.rowcount != table.rows:
                raise BadZipFile(f"{table.name} has {cursor.rowcount} rows, not {table.rows}")
        for name, value in manifest.sequences.items():
            connection.execute(
                text("select setval(to_regclass(quote_ident(:name)), :value)"), {"name": name, "value": value}
            )
        cursor.execute(SQL("analyze {}").format(names))


def _check_empty(connection: Connection) -> None:
    filled = [table.name for table in _our_tables(connection) if connection.scalar(select(exists(table.select())))]
    if filled:
        raise BackupError(
            f"The database already holds data ({', '.join(filled)}), and a restore overwrites nothing. "
            "Restore into a new database or --data-dir, before its first `cellspan serve`."
        )


def _check_known(migration: str, owner: str) -> None:
    if migration not in known_migrations():
        raise BackupError(f"{owner} was written by a later Cellspan. Upgrade this one.")


def _our_tables(connection: Connection) -> list[Table]:
    """As they stand in the database, which may be a migration behind: a backup comes before an upgrade."""
    found = MetaData()
    found.reflect(connection, only=lambda name, _: name in schema.metadata.tables)
    return found.sorted_tables


def _copy(table: SavedTable) -> Composed:
    return SQL("copy {} ({}) ").format(Identifier(table.name), SQL(", ").join(map(Identifier, table.columns)))


def _cursor(connection: Connection) -> psycopg.Cursor[Any]:
    return driver_of(connection).cursor()
