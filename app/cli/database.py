"""How commands reach the database, and what they say when they cannot."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import psycopg
import typer
from alembic.util import CommandError
from pydantic import ValidationError
from sqlalchemy import Engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from app.settings import Settings
from app.storage.embedded import EmbeddedPostgresError, holds_data, shared_postgres
from app.storage.migrate import migrate
from app.storage.transactions import connect

DEFAULT_DATA_DIR = Path(".cellspan")
_OLDEST_POSTGRES = 15

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Where embedded Postgres keeps its data. Unused when CELLSPAN_DATABASE_URL is set.",
        show_default=str(DEFAULT_DATA_DIR),
    ),
]


def fail(message: str) -> NoReturn:
    typer.secho(f"Error: {message}", err=True, fg="red")
    raise typer.Exit(1)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fail("\n".join(f"CELLSPAN_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors()))


def choose_data_dir(option: Path | None, settings: Settings) -> Path:
    return (option or settings.data_dir or DEFAULT_DATA_DIR).expanduser().resolve()


def describe(url: str) -> str:
    """Names a server without its password, which may also be among the URL's options."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgres", "postgresql") or "@" in (parsed.host or ""):
        fail(
            "CELLSPAN_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
            "with any @ : / or % in the password percent-encoded."
        )
    place = f"{parsed.host}:{parsed.port or 5432}" if parsed.host else parsed.query.get("host", "this machine")
    return f"database {parsed.database or parsed.username!r} on {place}"


@contextmanager
def open_database(data_dir: Path | None, *, migrated: bool = True) -> Iterator[Engine]:
    """CELLSPAN_DATABASE_URL, or the embedded server on the data folder, which is started if it is not running."""
    settings = read_settings()
    with ExitStack() as stack:
        url = settings.database_url
        if url is None:
            folder = choose_data_dir(data_dir, settings)
            if not holds_data(folder):
                typer.echo(f"Creating a database in {folder}", err=True)
            try:
                url = stack.enter_context(shared_postgres(folder))
            except EmbeddedPostgresError as error:
                fail(str(error))
        elif data_dir:
            typer.echo("CELLSPAN_DATABASE_URL is set, so --data-dir is not used.", err=True)
        yield stack.enter_context(connected(url, migrated=migrated))


@contextmanager
def connected(url: str, *, migrated: bool = True) -> Iterator[Engine]:
    """A checked engine. Whatever the database refuses while it is open ends the command with a plain message."""
    name = describe(url)
    engine = connect(url)
    try:
        _check_server(engine, name)
        if migrated:
            migrate(engine)
        yield engine
    except (DBAPIError, psycopg.Error) as error:
        fail(f"The {name} refused: {_first_line(error)}")
    except CommandError as error:
        fail(f"The {name} belongs to a later Cellspan, or to another program ({error}). Upgrade, or use another.")
    finally:
        engine.dispose()


def _check_server(engine: Engine, name: str) -> None:
    try:
        with engine.connect() as connection:
            major = int(connection.exec_driver_sql("show server_version_num").scalar_one()) // 10_000
            encoding = connection.exec_driver_sql("show server_encoding").scalar_one()
    except DBAPIError as error:
        fail(
            f"Cannot reach the {name}: {_first_line(error)}\n"
            "Check CELLSPAN_DATABASE_URL, or unset it to use embedded Postgres."
        )
    if major < _OLDEST_POSTGRES:
        fail(f"The {name} runs Postgres {major}. Cellspan needs {_OLDEST_POSTGRES} or later.")
    if encoding != "UTF8":
        fail(f"The {name} is encoded as {encoding}. Create one with: createdb --encoding UTF8 --template template0")


def _first_line(error: Exception) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]
