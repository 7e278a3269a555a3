"""Stores a file's rows, a share to a transaction. An import that was cut short is safe to send again."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import BinaryIO

from sqlalchemy import Connection, Engine

from app.api.imports.schemas import ImportQuery, ImportReceipt
from app.api.measurements import service as measurements
from app.api.measurements.service import Unchecked
from app.errors import Invalid, Problem, TooLarge
from app.files.reader import BadRow, Table, TableError, TableTooLarge, read_table
from app.pipeline.checks import check_values
from app.pipeline.receipts import Receipt, Remark
from app.prognostics.timeline import AgeUnit
from app.storage import cells, cohorts
from app.storage.cohorts import Cohort
from app.storage.keys import Grant
from app.storage.transactions import read, transact

# Enough for many cells to step together; few enough to bound memory and how long cells stay locked.
ROWS_AT_ONCE = 40_000


def import_file(engine: Engine, file: BinaryIO, query: ImportQuery, grant: Grant) -> ImportReceipt:
    cohort, rated_capacity_ah = read(engine, _destination, query)
    try:
        table = read_table(file, query, rated_capacity_ah, needs_cycle=cohort.age_unit is AgeUnit.CYCLES)
    except TableError as error:
        raise (TooLarge if isinstance(error, TableTooLarge) else Invalid)(error.code, error.detail) from None
    if not table.layout.has_cell_ids and query.cell_id is None:
        raise Invalid(
            "missing_cell_id", "The file has no column of cell ids. Set `cell_id`, or name one with `cell_column`."
        )

    receipt = ImportReceipt(layout=table.layout)
    rows = _readable_rows(table, {"cell_id": query.cell_id, "cohort_id": cohort.id}, receipt)
    while share := list(islice(rows, ROWS_AT_ONCE)):
        if query.dry_run:
            receipt.add(_check_only(share, rated_capacity_ah, cohort.age_unit))
        else:
            receipt.add(transact(engine, measurements.post_many, share, query.on_conflict, grant))
    return receipt


def _destination(connection: Connection, query: ImportQuery) -> tuple[Cohort, float]:
    """The cohort, and the rated capacity by which the file's unit is judged."""
    if query.cell_id and (query.cohort_id is None or cells.known_ids(connection, [query.cell_id])):
        cell = cells.get(connection, query.cell_id)
        if query.cohort_id in (None, cell.cohort.id):
            return cell.cohort, cell.rated_capacity_ah
    if query.cohort_id is None:
        raise Invalid("invalid_value", "Give cohort_id, or the cell_id of a cell that exists.")
    cohort = cohorts.get(connection, query.cohort_id)
    return cohort, cohort.rated_capacity_ah


def _readable_rows(table: Table, defaults: dict[str, str | None], receipt: Receipt) -> Iterator[Unchecked]:
    for row in table.rows():
        if isinstance(row, BadRow):
            receipt.reject(Remark(index=row.index, line=row.line, code=row.code, detail=row.detail))
        else:
            yield row.index, row.line, defaults | row.values


def _check_only(rows: list[Unchecked], rated_capacity_ah: float, unit: AgeUnit) -> Receipt:
    """Rows are not compared with what is stored, so duplicates and conflicts count as accepted."""
    receipt, now = Receipt(), datetime.now(UTC)
    for entry in measurements.parse_rows(rows, receipt):
        try:
            check_values(entry.posted, rated_capacity_ah, unit, now)
            receipt.accepted += 1
        except Problem as problem:
            receipt.reject(entry.remark(problem.code, problem.detail))
    return receipt
