"""`cellspan import`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

import httpx
import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from app import limits
from app.cli import client, reading
from app.cli.cohort import NO_SUCH_COHORT, CohortPlan, Settings, settings_from_flags
from app.cli.receipts import Receipt, print_receipt
from app.files.options import ReadOptions
from app.files.reader import BadRow, Table, TableError, read_table
from app.prognostics.timeline import AgeUnit

_CHUNK_BYTES = 2**18


def _of_cohort(text: str, default: str | bool = False) -> Any:
    return typer.Option(
        help=text, show_default=default, rich_help_panel="To create the cohort, or fill in what it lacks"
    )


@reading.with_read_options
def import_files(
    files: Annotated[list[Path], typer.Argument(help="Readings or raw samples: CSV, TSV or xlsx, gzipped or not.")],
    cohort: Annotated[str | None, typer.Option(help="The cohort that the cells belong to.")] = None,
    cell: Annotated[
        str | None, typer.Option(help="The cell of a file that holds one.", show_default="the file's name")
    ] = None,
    rated_ah: Annotated[float | None, _of_cohort("Rated capacity.")] = None,
    rated_kwh: Annotated[float | None, _of_cohort("Rated energy, which readings in Wh need.")] = None,
    nominal_voltage: Annotated[float | None, _of_cohort("In volts. Gives either rating from the other.")] = None,
    eol_ah: Annotated[float | None, _of_cohort("Capacity at end of life.", "80% of rated")] = None,
    eol_percent: Annotated[float | None, _of_cohort("The same, in percent of rated.")] = None,
    age_unit: Annotated[AgeUnit | None, _of_cohort("The unit of age.", "cycles")] = None,
    rated_cycle_life: Annotated[float | None, _of_cohort("The datasheet's life in cycles.")] = None,
    rated_calendar_life_years: Annotated[float | None, _of_cohort("The datasheet's life in years.")] = None,
    on_conflict: Annotated[
        Literal["reject", "replace"], typer.Option(help="What to do with another value for a stored cycle.")
    ] = "reject",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file is read; store nothing. With --rated-ah, offline.")
    ] = False,
    url: client.Url = client.DEFAULT_URL,
    key: client.Key = None,
    *,
    options: ReadOptions,
) -> None:
    """Store files of readings or samples in a running service. Exits with 1 if any file or row was rejected."""
    settings = settings_from_flags(
        rated_ah=rated_ah,
        rated_kwh=rated_kwh,
        nominal_voltage=nominal_voltage,
        eol_ah=eol_ah,
        eol_percent=eol_percent,
        age_unit=age_unit,
        rated_cycle_life=rated_cycle_life,
        rated_calendar_life_years=rated_calendar_life_years,
    )
    if dry_run and "rated_capacity_ah" in settings:
        _each_file(files, cell, dry_run, _Offline(options, cell, settings, cohort).check)
        return
    if not cohort and (settings or not cell):
        raise typer.BadParameter("Name the cohort that the cells belong to.", param_hint="--cohort")
    query = {"cohort_id": cohort, "cell_id": cell, "on_conflict": on_conflict, "dry_run": dry_run}
    query = {name: value for name, value in (options.model_dump() | query).items() if value is not None}
    with client.service(url, key) as service:
        plan = CohortPlan(service, cohort or "", settings)
        if settings:
            plan.look()
        offline = _Offline(options, cell, plan.settings, cohort)

        def send(path: Path) -> Receipt:
            if plan.to_write:
                if dry_run:
                    return offline.check(path)
                with offline.table(path):  # read first, so that a mistyped rating leaves no cohort behind
                    plan.write()
            return _upload(service, path, query)

        _each_file(files, cell, dry_run, send)


def _each_file(files: list[Path], cell: str | None, dry_run: bool, take: Callable[[Path], Receipt]) -> None:
    """A file that fails does not keep the next from being read."""
    named_after: dict[str, Path] = {}
    failed = False
    for path in files:
        cell_id = cell or reading.cell_named_after(path)
        try:
            if not cell and not path.samefile(earlier := named_after.get(cell_id, path)):
                raise TableError("same_name", f"{earlier} was read as this cell too. Import each with its own --cell.")
            receipt = take(path)
        except (OSError, TableError) as error:
            reading.complain(reading.why_unread(path, error))
            failed = True
            continue
        if not receipt.layout.has_cell_ids:
            named_after[cell_id] = path
        print_receipt(path, cell_id, receipt, dry_run)
        failed |= receipt.rejected_count > 0
    if failed:
        raise typer.Exit(1)


@dataclass(frozen=True)
class _Offline:
    """Reads files as the service would, for a cohort with these settings."""

    options: ReadOptions
    cell: str | None
    settings: Settings
    cohort: str | None

    @property
    def _age_unit(self) -> AgeUnit:
        return AgeUnit(self.settings.get("age_unit", AgeUnit.CYCLES))

    @contextmanager
    def table(self, path: Path) -> Iterator[Table]:
        with reading.open_file(path) as file:
            yield read_table(
                file,
                self.options,
                self.settings["rated_capacity_ah"],
                needs_cycle=self._age_unit is AgeUnit.CYCLES,
                rated_energy_wh=self.settings.get("rated_energy_wh"),
                given_id=self.cell,
                default_id=reading.cell_named_after(path),
            )

    def check(self, path: Path) -> Receipt:
        from app.cli.checking import checked, checked_samples  # imports the service, which is slow

        cell_id, rated_ah = self.cell or reading.cell_named_after(path), self.settings["rated_capacity_ah"]
        with self.table(path) as table:
            if table.layout.content == "samples":
                rows = checked_samples(table.rows(), cell_id, rated_ah)
            else:
                rows = checked(table.rows(), cell_id, rated_ah, self._age_unit, self.settings.get("rated_energy_wh"))
            receipt = Receipt(layout=table.layout)
            for row in rows:
                if isinstance(row, BadRow):
                    receipt.reject(row)
                else:
                    receipt.accepted += 1
        if self.cohort:
            receipt.layout.notes.append("The ids were not looked up, so any that belong to another cohort do not show.")
        return receipt


def _upload(service: httpx.Client, path: Path, query: dict[str, Any]) -> Receipt:
    with reading.open_raw(path) as file:
        size = os.fstat(file.fileno()).st_size
        if size > limits.FILE_BODY_BYTES:
            raise TableError("too_large", f"It is larger than {limits.FILE_BODY_BYTES >> 20} MB. Split the file.")
        with _progress() as progress:
            response = service.post(
                "/v1/imports",
                params=query | {"default_cell_id": reading.cell_named_after(path)},
                content=_chunks(file, size, progress, reading.printable(path.name)),
                headers={"Content-Type": "application/octet-stream", "Content-Length": str(size)},
            )
    return _receipt(response)


def _chunks(file: BinaryIO, size: int, progress: Progress, name: str) -> Iterator[bytes]:
    task = progress.add_task(f"Sending {name}", total=size)
    while chunk := file.read(min(_CHUNK_BYTES, size - file.tell())):  # a cycler may be adding to the file
        yield chunk
        progress.advance(task, len(chunk))
    progress.update(task, visible=False)
    progress.add_task(f"Reading and forecasting {name}", total=None)


def _progress() -> Progress:
    out = reading.console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=out, transient=True, disable=not out.is_terminal)


def _receipt(response: httpx.Response) -> Receipt:
    if response.headers.get("content-type", "").startswith("application/problem+json"):
        problem = response.json()
        if problem.get("code") == "unknown_cohort":
            reading.stop(NO_SUCH_COHORT)
        if response.status_code in (413, 422) and problem.get("code") != "readings_rejected":
            raise TableError(problem["code"], problem["detail"])
    return Receipt.model_validate(client.answer(response))
