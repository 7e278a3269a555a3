"""`cellspan import`."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

import httpx
import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from app import limits
from app.cli import client, reading
from app.cli.receipts import Receipt, print_receipt
from app.files.options import ReadOptions
from app.files.reader import BadRow, TableError, read_table
from app.prognostics.timeline import AgeUnit

_CHUNK_BYTES = 2**18


@reading.with_read_options
def import_files(
    files: Annotated[list[Path], typer.Argument(help="Per-cycle tables: CSV, TSV or xlsx.")],
    cohort: Annotated[str | None, typer.Option(help="The cohort that the cells belong to.")] = None,
    cell: Annotated[
        str | None, typer.Option(help="The cell of a file with no cell column.", show_default="the file's name")
    ] = None,
    rated_ah: Annotated[float | None, typer.Option(help="Create the cohort with this rated capacity, if new.")] = None,
    eol_ah: Annotated[float | None, typer.Option(help="Its end of life.", show_default="80% of rated")] = None,
    age_unit: Annotated[AgeUnit | None, typer.Option(help="Its unit of age.", show_default="cycles")] = None,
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
    """Store files of readings in a running service. Exits with 1 if any file or row was rejected."""
    reading.check_capacities(rated_ah, eol_ah)
    if age_unit and rated_ah is None:
        raise typer.BadParameter("It describes a new cohort, so it needs --rated-ah.", param_hint="--age-unit")
    settings = _CohortSettings(rated_ah, eol_ah, age_unit) if rated_ah else None
    if dry_run and settings:
        _each_file(files, cell, dry_run, lambda path, cell_id: _check_offline(path, cell_id, options, settings))
        return
    if not cohort and (settings or not cell):
        raise typer.BadParameter("Name the cohort that the cells belong to.", param_hint="--cohort")
    query = options.model_dump(exclude_none=True) | {"on_conflict": on_conflict, "dry_run": dry_run}
    with client.service(url, key) as service:
        importer = _Importer(service, options, query | ({"cohort_id": cohort} if cohort else {}))
        if cohort and settings:
            importer.plan_cohort(cohort, settings)
        _each_file(files, cell, dry_run, importer.send)


@dataclass(frozen=True)
class _CohortSettings:
    rated_capacity_ah: float
    eol_capacity_ah: float | None
    age_unit: AgeUnit | None

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def _each_file(files: list[Path], cell: str | None, dry_run: bool, take: Callable[[Path, str], Receipt]) -> None:
    """A file that fails does not keep the next from being read."""
    named_after: dict[str, Path] = {}
    failed = False
    for path in files:
        cell_id = cell or reading.cell_named_after(path)
        try:
            if not cell and not path.samefile(earlier := named_after.get(cell_id, path)):
                raise TableError("same_name", f"{earlier} was read as this cell too. Import each with its own --cell.")
            receipt = take(path, cell_id)
        except (OSError, TableError) as error:
            reading.complain(reading.why_unread(path, error))
            failed = True
            continue
        if not receipt.layout.has_cell_ids:
            named_after[cell_id] = path
        elif cell:
            receipt.layout.notes.append("The file names its cells, so --cell is not used.")
        print_receipt(path, cell_id, receipt, dry_run)
        failed |= receipt.rejected_count > 0
    if failed:
        raise typer.Exit(1)


def _check_offline(path: Path, cell_id: str, options: ReadOptions, settings: _CohortSettings) -> Receipt:
    from app.cli.checking import checked  # imports the service, which is slow

    unit = settings.age_unit or AgeUnit.CYCLES
    with reading.open_file(path) as file:
        table = read_table(file, options, settings.rated_capacity_ah, needs_cycle=unit is AgeUnit.CYCLES)
        receipt = Receipt(layout=table.layout)
        for row in checked(table.rows(), cell_id, settings.rated_capacity_ah, unit):
            if isinstance(row, BadRow):
                receipt.reject(row)
            else:
                receipt.accepted += 1
    return receipt


@dataclass
class _Importer:
    service: httpx.Client
    options: ReadOptions
    query: dict[str, Any]
    _new_cohort: tuple[str, _CohortSettings] | None = field(default=None, init=False)

    def plan_cohort(self, cohort: str, settings: _CohortSettings) -> None:
        """An import never changes a cohort that exists."""
        response = self.service.get(_cohort_path(cohort))
        if response.status_code == httpx.codes.NOT_FOUND:
            self._new_cohort = cohort, settings
        elif response.status_code != httpx.codes.FORBIDDEN:  # a key that can only ingest cannot look
            stored = client.answer(response)
            for name, value in settings.given.items():
                if stored[name] != value:
                    reading.stop(
                        f"The cohort {cohort!r} exists with {name} {stored[name]}, not {value}. Leave out --rated-ah, "
                        "--eol-ah and --age-unit to import into it as it is, or name another cohort."
                    )

    def send(self, path: Path, cell_id: str) -> Receipt:
        with reading.open_file(path) as file:
            size = os.fstat(file.fileno()).st_size
            if size > limits.FILE_BODY_BYTES:
                raise TableError("too_large", f"It is larger than {limits.FILE_BODY_BYTES >> 20} MB. Split the file.")
            if self._new_cohort:
                cohort, settings = self._new_cohort
                # Read first, so that a mistyped rating leaves no cohort behind.
                read_table(file, self.options, settings.rated_capacity_ah, needs_cycle=settings.age_unit != "days")
                client.answer(self.service.put(_cohort_path(cohort), json=settings.given))
                reading.console().print(f"Created the cohort {cohort!r}, rated {settings.rated_capacity_ah:g} Ah.")
                self._new_cohort = None
            with _progress() as progress:
                task = progress.add_task(f"Sending {reading.printable(path.name)}", total=size)

                def chunks() -> Iterator[bytes]:
                    file.seek(0)
                    # A cycler may be adding to the file.
                    while chunk := file.read(min(_CHUNK_BYTES, size - file.tell())):
                        yield chunk
                        progress.advance(task, len(chunk))
                    progress.update(task, visible=False)
                    progress.add_task(f"Reading and forecasting {reading.printable(path.name)}", total=None)

                response = self.service.post(
                    "/v1/imports",
                    params=self.query | {"cell_id": cell_id},
                    content=chunks(),
                    headers={"Content-Type": "application/octet-stream", "Content-Length": str(size)},
                )
        return _receipt(response)


def _cohort_path(cohort: str) -> str:
    return f"/v1/cohorts/{quote(cohort, safe='')}"


def _progress() -> Progress:
    out = reading.console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=out, transient=True, disable=not out.is_terminal)


def _receipt(response: httpx.Response) -> Receipt:
    if response.headers.get("content-type", "").startswith("application/problem+json"):
        problem = response.json()
        if problem.get("code") == "unknown_cohort":
            reading.stop("There is no such cohort. Check --cohort, or give --rated-ah to create it.")
        if response.status_code in (413, 422) and problem.get("code") != "readings_rejected":
            raise TableError(problem["code"], problem["detail"])
    return Receipt.model_validate(client.answer(response))
