"""Stores a file's rows, a share to a transaction. An import that was cut short is safe to send again."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import BinaryIO, NamedTuple

from sqlalchemy import Connection, Engine

from app.api.imports.schemas import ImportQuery, ImportReceipt
from app.api.measurements import service as measurements
from app.errors import Conflict, Invalid, Problem, TooLarge
from app.files.compression import unpacked
from app.files.ordering import in_shares
from app.files.reader import BadRow, Row, Table, TableError, TableTooLarge, read_table
from app.pipeline.checks import check_values
from app.pipeline.receipts import Receipt, Remark
from app.pipeline.samples import check_samples, store_samples
from app.prognostics.timeline import AgeUnit
from app.storage import cells, cohorts
from app.storage.cells import Cell
from app.storage.cohorts import Cohort, check_reach
from app.storage.keys import Grant
from app.storage.transactions import read, transact

# Enough for many cells to step together; few enough to bound memory and how long cells stay locked.
ROWS_AT_ONCE = 40_000


class _Destination(NamedTuple):
    cohort: Cohort
    rated: Cell | Cohort  # by whose rating the file's unit is judged


def import_file(
    engine: Engine, file: BinaryIO, query: ImportQuery, grant: Grant, retention_days: float
) -> ImportReceipt:
    destination = read(engine, _destination, query, grant)
    try:
        with unpacked(file) as content:
            table = _open(content, query, destination)
            receipt = ImportReceipt(layout=table.layout)
            defaults = {"cell_id": query.any_cell_id, "cohort_id": destination.cohort.id}
            are_samples = table.layout.content == "samples"
            for share in in_shares(_readable_rows(table, receipt), ROWS_AT_ONCE):
                rows = [Row(index, line, defaults | values) for index, line, values in share]
                share.clear()
                if query.dry_run:
                    rows = _in_cohort(engine, rows, destination.cohort.id, grant, receipt)
                    receipt.add(_check_only(rows, destination, are_samples))
                elif are_samples:
                    receipt.add(transact(engine, store_samples, rows, grant, retention_days))
                else:
                    receipt.add(transact(engine, measurements.post_many, rows, query.on_conflict, grant))
                rows.clear()
    except TableError as error:
        raise (TooLarge if isinstance(error, TableTooLarge) else Invalid)(error.code, error.detail) from None
    return receipt


def _destination(connection: Connection, query: ImportQuery, grant: Grant) -> _Destination:
    cell_id = query.any_cell_id
    if cell_id and (query.cohort_id is None or cells.known_ids(connection, [cell_id])):
        cell = cells.get(connection, cell_id)
        if query.cohort_id in (None, cell.cohort.id):
            check_reach(grant.reach, cell.cohort.id)
            return _Destination(cell.cohort, cell)
    if query.cohort_id is None:
        raise Invalid("invalid_value", "Give cohort_id, or the cell_id of a cell that exists.")
    cohort = cohorts.get(connection, query.cohort_id)
    return _Destination(cohort, cohort)


def _open(file: BinaryIO, query: ImportQuery, destination: _Destination) -> Table:
    table = read_table(
        file,
        query,
        destination.rated.rated_capacity_ah,
        needs_cycle=destination.cohort.age_unit is AgeUnit.CYCLES,
        rated_energy_wh=destination.rated.rated_energy_wh,
        given_id=query.cell_id,
        default_id=query.default_cell_id,
    )
    if not table.layout.has_cell_ids and query.any_cell_id is None:
        detail = "The file has no column of cell ids. Set `cell_id`, or name one with `cell_column`."
        raise Invalid("missing_cell_id", detail if table.layout.row_count else "The file has no rows below its header.")
    return table


def _readable_rows(table: Table, receipt: Receipt) -> Iterator[Row]:
    for row in table.rows():
        if isinstance(row, BadRow):
            receipt.reject(Remark(index=row.index, line=row.line, code=row.code, detail=row.detail))
        else:
            yield row


def _in_cohort(engine: Engine, rows: list[Row], cohort_id: str, grant: Grant, receipt: Receipt) -> list[Row]:
    """Rejects the rows of other cohorts' cells, as storing them would."""
    problems = read(engine, _taken_ids, {row.values["cell_id"] for row in rows}, cohort_id, grant)
    for row in rows:
        if problem := problems.get(row.values["cell_id"]):
            receipt.reject(Remark(index=row.index, line=row.line, code=problem.code, detail=problem.detail))
    return [row for row in rows if row.values["cell_id"] not in problems]


def _taken_ids(connection: Connection, ids: set[str], cohort_id: str, grant: Grant) -> dict[str, Problem]:
    known = cells.known_ids(connection, ids)
    if cells.cohorts_of(connection, known) <= {cohort_id}:
        return {}
    problems: dict[str, Problem] = {}
    for cell_id in known:
        try:
            if (own := cells.get(connection, cell_id).cohort.id) != cohort_id:
                check_reach(grant.reach, own)
                cure = "Import into that cohort, use another cell id, or move the cell with PUT /v1/cells/{id}."
                problems[cell_id] = Conflict("other_cohort", f"'{cell_id}' is in the cohort '{own}'. {cure}")
        except Problem as problem:
            problems[cell_id] = problem
    return problems


def _check_only(rows: list[Row], destination: _Destination, are_samples: bool) -> Receipt:
    """Rows are not compared with what is stored, so duplicates and conflicts count as accepted."""
    cohort, rated = destination
    if are_samples:
        return check_samples(rows, rated.rated_capacity_ah)
    receipt, now = Receipt(), datetime.now(UTC)
    for entry in measurements.parse_rows(rows, receipt):
        try:
            check_values(entry.posted, rated.rated_capacity_ah, cohort.age_unit, now, rated.rated_energy_wh)
            receipt.accepted += 1
        except Problem as problem:
            receipt.reject(entry.remark(problem.code, problem.detail))
    return receipt
