"""`cellspan backup` and `cellspan restore`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from app.cli.database import DataDir, choose_data_dir, fail, open_database, read_settings
from app.operations import backup as archive
from app.storage.embedded import holds_data


def backup(
    file: Annotated[Path, typer.Argument(help="The file to create, such as fleet.zip.")], data_dir: DataDir = None
) -> None:
    """Save everything to one file. The service may keep running."""
    settings = read_settings()
    if settings.database_url is None and not holds_data(folder := choose_data_dir(data_dir, settings)):
        fail(f"There is no data in {folder}. Name the folder with --data-dir, or set CELLSPAN_DATABASE_URL.")
    with _explained(file), open_database(data_dir, migrated=False) as engine:
        manifest = archive.back_up(engine, file)
    typer.echo(f"Saved {_contents(manifest)} to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `cellspan backup`.")], data_dir: DataDir = None
) -> None:
    """Load a backup into an empty database, embedded or not."""
    with _explained(file):
        archive.read_manifest(file)  # a wrong file should not leave a new database behind
        with open_database(data_dir, migrated=False) as engine:
            manifest = archive.restore(engine, file)
    typer.echo(f"Restored {_contents(manifest)}.")


@contextmanager
def _explained(file: Path) -> Iterator[None]:
    try:
        yield
    except archive.BackupError as error:
        fail(str(error))
    except OSError as error:
        fail(f"Cannot use {file}: {error.strerror}.")


def _contents(manifest: archive.Manifest) -> str:
    rows = {table.name: table.rows for table in manifest.tables}
    return f"{rows['measurements']:,} readings of {rows['cells']:,} cells"
