from importlib.metadata import version
from typing import Annotated

import typer

from app.cli.backtest import backtest
from app.cli.backup import backup, restore
from app.cli.bridge import bridge
from app.cli.importing import import_files
from app.cli.keys import keys
from app.cli.serve import serve
from app.cli.simulate import simulate

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cellspan {version('cellspan')}")
        raise typer.Exit


@cli.callback()
def main(
    _version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Remaining useful life, with credible intervals, for battery fleets."""


cli.command()(serve)
cli.command("import")(import_files)
cli.command()(bridge)
cli.command()(backtest)
cli.command()(simulate)
cli.command()(backup)
cli.command()(restore)
cli.add_typer(keys, name="keys")
