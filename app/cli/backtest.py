"""`cellspan backtest`."""

import json
from math import inf, nan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table

from app.cli import reading
from app.cli.reading import stop
from app.files.options import ReadOptions
from app.files.reader import TableError, read_table
from app.prognostics.background import Background
from app.prognostics.timeline import AgeUnit

# The methods and SciPy are imported when the command runs, so that other commands start quickly.
if TYPE_CHECKING:
    from app.backtest.fleet import Fleet
    from app.backtest.scores import MethodScore
    from app.prognostics.engine import Setup

# The service's default, a particle filter on a fade curve, and a time-series model: one of each kind.
DEFAULT_METHODS = ("auto", "pf", "arima")
_DEFAULT_EOL_SHARE = 0.8
_LISTED_FAULTS = 5


def _check_rating(value: float | None) -> float | None:
    if value is not None and not 0 < value < inf:
        raise typer.BadParameter("It must be a number above 0.")
    return value


def _rating(meaning: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(help=meaning, callback=_check_rating)
    return option


@reading.with_read_options
def backtest(
    file: Annotated[Path, typer.Argument(help="A per-cycle table of one or more cells: CSV, TSV or xlsx.")],
    rated_ah: Annotated[float, typer.Option(help="The cells' rated capacity.")],
    eol_ah: Annotated[float | None, typer.Option(help="Capacity at end of life.", show_default="80% of rated")] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            help="A method to compare, or `all`. Repeat it for more.", show_default=", ".join(DEFAULT_METHODS)
        ),
    ] = None,
    params: Annotated[
        list[str] | None,
        typer.Option(help='Parameters as JSON, such as {"as_published": true}. Repeat it to compare several sets.'),
    ] = None,
    rated_kwh: Annotated[float | None, _rating("Rated energy, which readings in Wh need.")] = None,
    rated_cycle_life: Annotated[float | None, _rating("From the datasheet.")] = None,
    rated_calendar_life_years: Annotated[float | None, _rating("From the datasheet.")] = None,
    age_unit: Annotated[AgeUnit, typer.Option(help="What age and RUL are counted in.")] = AgeUnit.CYCLES,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON, in place of tables.")] = False,
    report: Annotated[Path | None, typer.Option(help="Write a page with charts to this HTML file.")] = None,
    *,
    options: ReadOptions,
) -> None:
    """See which method to trust on your own cells. Needs no server."""
    from app.backtest import summary
    from app.backtest.report.page import render
    from app.cli.backtest_methods import choose, setup_of

    reading.check_capacities(rated_ah, eol_ah)
    choices = choose(method or DEFAULT_METHODS, params or ["{}"])
    setups = {name: setup_of(choice) for name, choice in choices.items()}
    if report and (report.suffix.lower() not in (".html", ".htm") or not report.parent.is_dir()):
        raise typer.BadParameter("Name an .html file in a folder that exists.", param_hint="--report")
    datasheet = Background(
        rated_cycle_life=rated_cycle_life or nan, rated_calendar_life_days=365.25 * (rated_calendar_life_years or nan)
    )
    eol_ah = eol_ah or _DEFAULT_EOL_SHARE * rated_ah
    fleet = _load(file, options, rated_ah, rated_kwh and 1000 * rated_kwh, eol_ah, age_unit, datasheet)
    if not fleet.finished:
        stop(summary.why_nothing_finished(fleet))
    scores = _run(fleet, setups)
    if as_json:
        typer.echo(json.dumps(summary.as_json(fleet, scores, choices), indent=2))
    else:
        _print_scores(fleet, scores)
    if report:
        try:
            report.write_text(render(reading.printable(file.name), fleet, scores), encoding="utf-8")
        except OSError as error:
            stop(f"Cannot write {report}: {error.strerror}.")
        typer.echo(f"Wrote {reading.printable(str(report))}", err=True)


def _load(
    path: Path,
    options: ReadOptions,
    rated_ah: float,
    rated_wh: float | None,
    eol_ah: float,
    unit: AgeUnit,
    datasheet: Background,
) -> "Fleet":
    from app.backtest.fleet import load_fleet
    from app.backtest.summary import counted
    from app.cli.checking import checked

    try:
        with reading.open_file(path) as file:
            table = read_table(file, options, rated_ah, needs_cycle=unit is AgeUnit.CYCLES, rated_energy_wh=rated_wh)
            if table.layout.content == "samples":
                stop("This file holds raw samples. Import it, then backtest the cell's exported log.")
            rows = checked(table.rows(), reading.cell_named_after(path), rated_ah, unit, rated_wh)
            fleet = load_fleet(rows, rated_ah, eol_ah, unit, datasheet)
    except (OSError, TableError) as error:
        stop(reading.why_unread(path, error))
    out, layout = reading.console(stderr=True), table.layout
    out.print(
        f"{reading.printable(str(path))}: {counted(fleet.readings, 'reading')} of {counted(len(fleet.cells), 'cell')}, "
        f"capacity from {layout.value_column!r} in {layout.unit}"
        + (f", {counted(len(fleet.rejected), 'row')} rejected" if fleet.rejected else "")
    )
    reading.print_faults(out, [(None, note) for note in layout.notes], 0, None)
    reading.print_faults(out, [(row.line, row.detail) for row in fleet.rejected], len(fleet.rejected), _LISTED_FAULTS)
    return fleet


def _run(fleet: "Fleet", setups: "dict[str, Setup]") -> "list[MethodScore]":
    from app.backtest.replay import replay
    from app.backtest.scores import score

    out = reading.console(stderr=True)
    columns = ("{task.description:<13}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=out, transient=True, disable=not out.is_terminal) as progress:
        task = progress.add_task("tracking", total=1 + len(setups))

        def show(work: str, share: float) -> None:
            progress.update(task, description=work, advance=share)

        return score(replay(fleet, setups, show))


def _print_scores(fleet: "Fleet", scores: "list[MethodScore]") -> None:
    from app.backtest import summary

    out = reading.console()
    out.print(summary.protocol(fleet), soft_wrap=False)
    for title, columns in (
        (f"{scores[0].log_forecast_count:,} forecasts at ages set by the fleet, best first", summary.LOG_COLUMNS),
        (f"{scores[0].forecast_count:,} forecasts through each cell's own life", summary.MAIN_COLUMNS),
        (f"RUL error in {fleet.age_unit}; precision and recall of regeneration", summary.ERROR_COLUMNS),
        ("How early the forecasts were right", summary.TIMELINESS_COLUMNS),
    ):
        table = Table("Method", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column in columns:
            table.add_column(column.title, justify="right")
        for each in scores:
            table.add_row(each.name + ("" if each.ranked else " *"), *(column.text(each.figures) for column in columns))
        out.print(f"\n{title}", style="bold")
        out.print(table)
    out.print(f"\n{summary.verdict(scores)}", style="bold", soft_wrap=False)
    for note in summary.cautions(fleet, scores):
        out.print(note, style="yellow", soft_wrap=False)
