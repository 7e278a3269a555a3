"""Reads a per-cycle table from a CSV, TSV or xlsx file, or says what keeps it from doing so without guessing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

from app.files import names, shapes
from app.files.columns import Columns, choose_columns
from app.files.errors import TableError, TableTooLarge, listed
from app.files.header import Header, find_header
from app.files.options import ReadOptions
from app.files.parsing import RowParser
from app.files.records import BadRow, Layout, Record, Row
from app.files.scales import choose_decimals, choose_unit, in_amp_hours
from app.files.scan import Scan, scan
from app.files.text import text_grids
from app.files.workbook import workbook_grids

__all__ = ["BadRow", "Layout", "Row", "Table", "TableError", "TableTooLarge", "read_table"]

# Columns, units and shape are judged on the first rows: this many, or fewer if they are wide.
SAMPLE_ROWS = 20_000
SAMPLE_BYTES = 16 * 2**20
_BYTES_PER_FIELD = 60

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "an image",
    b"MATLAB ": "a MATLAB file",
    b"NEWARE": "in Neware's own format",
    b'{"': "JSON",
    b"[{": "JSON",
    b"<?xml": "XML",
}


@dataclass(frozen=True)
class Table:
    layout: Layout
    rows: Callable[[], Iterator[Row | BadRow]]  # lazy, so the file must stay open


def read_table(file: BinaryIO, options: ReadOptions, rated_capacity_ah: float, *, needs_cycle: bool = True) -> Table:
    """Settle how to read a seekable file. Every fault of the whole file is raised here, as a TableError."""
    headers = _headers(file, options)
    if len(headers) == 1:
        return _read(headers[0], options, rated_capacity_ah, needs_cycle)
    # A cycler's workbook has its per-cycle table beside sheets of samples and steps.
    per_cycle = [header for header in headers if not _is_time_series(header, options, needs_cycle)]
    if len(per_cycle) != 1:
        sheets = listed([header.grid.sheet or "" for header in per_cycle or headers])
        raise TableError("ambiguous_sheet", f"Several sheets hold capacities. Set `sheet` to one of {sheets}.")
    return _read(per_cycle[0], options, rated_capacity_ah, needs_cycle)


def _headers(file: BinaryIO, options: ReadOptions) -> list[Header]:
    """The likeliest header of a text file, or that of each sheet with a table."""
    file.seek(0)
    start = file.read(8)
    for signature, kind in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise TableError("unsupported_format", f"The file is {kind}. Save the table as CSV, TSV or xlsx.")
    is_workbook = start.startswith(b"PK\x03\x04")
    grids = workbook_grids(file, options.sheet) if is_workbook else text_grids(file, options.encoding)
    headers = [header for grid in grids if (header := find_header(grid, options))]
    if not headers:
        raise TableError("empty_file", "The file is empty. A table needs a header, such as cycle,capacity_ah.")
    tables = [header for header in headers if is_workbook and header.is_complete]
    return tables or [max(headers, key=lambda header: header.fit)]


def _sample(header: Header) -> list[Record]:
    records, size = [], 0
    for record in islice(header.body(), SAMPLE_ROWS):
        records.append(record)
        size += sum(map(len, record[1])) + _BYTES_PER_FIELD * len(record[1])
        if size > SAMPLE_BYTES:
            break
    return records


def _columns(header: Header, sample: list[Record], options: ReadOptions, needs_cycle: bool) -> Columns:
    rows = [[] if isinstance(fields, str) else fields for _, fields in sample]
    return choose_columns(header, rows, options, needs_cycle)


def _good(rows: Iterable[Row | BadRow]) -> list[Row]:
    return [row for row in rows if isinstance(row, Row)]


def _is_time_series(header: Header, options: ReadOptions, needs_cycle: bool) -> bool:
    sample = list(islice(header.body(), SAMPLE_ROWS // 10))
    try:
        parser = RowParser(_columns(header, sample, options, needs_cycle), {}, Scan(), needs_cycle)
        shapes.refuse_time_series(_good(parser.parse(sample)), needs_cycle)
    except TableError as error:
        return error.code == "time_series"
    return False


def _read(header: Header, options: ReadOptions, rated_capacity_ah: float, needs_cycle: bool) -> Table:
    sample = _sample(header)
    columns = _columns(header, sample, options, needs_cycle)
    if (options.time_series or options.running_total) and "cycle" not in columns.positions:
        raise TableError("missing_column", "`time_series` and `running_total` need cycle numbers. Set `cycle_column`.")
    capacity_column = columns.name("capacity_ah")
    named_unit = options.capacity_unit or names.capacity_unit(capacity_column)
    decimals = choose_decimals(columns, options.decimal, named_unit, rated_capacity_ah)
    whole = scan(columns, options.date_order)
    parser = RowParser(columns, decimals, whole, needs_cycle)

    def readings(records: Iterable[Record]) -> Iterator[Row | BadRow]:
        rows = parser.parse(records)
        rows = shapes.largest_of_each_cycle(rows) if options.time_series else rows
        return shapes.increases(rows) if options.running_total else rows

    first = _good(readings(sample))
    if "cell_id" not in columns.positions and options.cell_column is None and not options.time_series:
        shapes.refuse_unnamed_cells(first, columns)
    if options.time_series is None:
        shapes.refuse_time_series(first, needs_cycle)
    if options.running_total is None:
        shapes.refuse_running_total(first, capacity_column, named_unit, rated_capacity_ah)
    capacities = [row.values["capacity_ah"] for row in first]
    unit = options.capacity_unit or choose_unit(capacities, capacity_column, named_unit, rated_capacity_ah)

    def rows() -> Iterator[Row | BadRow]:
        return in_amp_hours(readings(header.body()), unit, None if named_unit else rated_capacity_ah)

    layout = Layout(
        format=header.grid.format,
        encoding=header.grid.encoding,
        separator=header.grid.separator,
        sheet=header.grid.sheet,
        header_line=header.line,
        row_count=whole.row_count,
        columns=columns.described(),
        has_cell_ids="cell_id" in columns.positions,
        capacity_unit=unit,
        capacity_unit_from="option" if options.capacity_unit else "header" if named_unit else "rated_capacity",
        decimal=decimals["capacity_ah"],
        date_order=whole.date_order,
        notes=[*columns.notes, *whole.notes],
    )
    return Table(layout, rows)
