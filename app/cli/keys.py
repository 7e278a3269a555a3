"""`cellspan keys`: works on the database directly, so it needs no key itself."""

from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cli.database import DataDir, fail, open_database
from app.errors import Problem
from app.storage import cohorts
from app.storage import keys as key_store
from app.storage.keys import Scope

keys = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    scope: Annotated[list[Scope], typer.Option(help="May be repeated. admin covers the others.")],
    cohort: Annotated[
        list[str] | None, typer.Option(help="Limit the key to this cohort. May be repeated.", show_default="all")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it. Only its hash is stored, so it is shown this once."""
    if not all(text.isprintable() for text in (name, *(cohort or ()))):
        fail("The name and the cohorts must be printable text.")
    with open_database(data_dir) as engine, engine.begin() as connection:
        key_id, secret = key_store.create_key(connection, name, scope, frozenset(cohort) if cohort else None)
        unknown = sorted({*(cohort or ())} - cohorts.find_many(connection, cohort or ()).keys())
    if unknown:
        typer.echo(f"Note: there is no cohort {', '.join(map(repr, unknown))} yet. Check the spelling.", err=True)
    typer.echo(f"Made key {key_id}. It is shown only this once:", err=True)
    typer.echo(secret)


@keys.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Show every key's id, name, scopes and cohorts."""
    table = Table("Id", "Name", "Scopes", "Cohorts", "Created", "Revoked", box=None)
    with open_database(data_dir) as engine, engine.connect() as connection:
        for key in key_store.list_keys(connection):
            revoked = f"{key.revoked_at:%Y-%m-%d}" if key.revoked_at else ""
            reach = Text(", ".join(key.cohort_ids or ["all"]))
            table.add_row(key.id, Text(key.name), " ".join(key.scopes), reach, f"{key.created_at:%Y-%m-%d}", revoked)
    Console().print(table)


@keys.command()
def revoke(key_id: Annotated[str, typer.Argument(help="From `cellspan keys list`.")], data_dir: DataDir = None) -> None:
    """Stop a key from working, at once and on every replica."""
    try:
        with open_database(data_dir) as engine, engine.begin() as connection:
            key_store.revoke_key(connection, key_id)
    except Problem as problem:
        fail(problem.detail)
    typer.echo(f"Revoked key {key_id}.")
