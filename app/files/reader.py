"""Reads readings or samples from a CSV, TSV or xlsx file, or says what keeps it from doing so without guessing."""

from typing import BinaryIO

from app.files import across, shapes, wide
from app.files.choosing import cells, dates, steps, value
from app.files.columns import Columns, open_columns
from app.files.compression import GZIP_MAGIC
from app.files.errors import TableError, TableTooLarge, listed
from app.files.header import Header, best_header
from app.files.options import ReadOptions
from app.files.parsing import RowParser
from app.files.readings import read_readings, required_fields
from app.files.records import BadRow, Destination, Layout, Row, Table, good_rows
from app.files.samples import holds_samples, read_samples
from app.files.scan import Scan
from app.files.text import text_grids
from app.files.units import Rating
from app.files.workbook import workbook_grids

__all__ = ["BadRow", "Layout", "Row", "Table", "TableError", "TableTooLarge", "read_table"]

_ROWS_TO_JUDGE_A_SHEET = 2_000
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    GZIP_MAGIC: "compressed twice",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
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


def read_table(
    file: BinaryIO,
    options: ReadOptions,
    rated_capacity_ah: float,
    *,
    needs_cycle: bool = True,
    rated_energy_wh: float | None = None,
    given_id: str | None = None,
    default_id: str | None = None,
) -> Table:
    """Settle how to read a seekable, unpacked file. Every fault of the whole file is raised here, as a TableError.

    The user said that the rows are of the cell `given_id`. `default_id` is only the name that the file goes by.
    """
    destination = Destination(Rating(rated_capacity_ah, rated_energy_wh), needs_cycle, given_id)
    header, notes = _choose_table(_headers(file, options), options, destination)
    if header.is_nested:
        notes.append("The indented rows of steps and samples are passed over.")
    if options.cell_per_column and not header.settled:
        header, options = wide.stacked(header, options, given_id or default_id)
        destination = destination._replace(given_id=None)
    columns = _main_columns(header, options)
    columns.notes += [*notes, *header.notes]
    read = read_samples if holds_samples(columns, options) else read_readings
    return read(columns, options, destination)


def _headers(file: BinaryIO, options: ReadOptions) -> list[Header]:
    """The likeliest header of a text file, or that of each sheet with a table."""
    file.seek(0)
    start = file.read(8)
    for signature, kind in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise TableError("unsupported_format", f"The file is {kind}. Save the table as CSV, TSV or xlsx.")
    if start.startswith(b"PK\x03\x04"):
        found = [best_header([grid], options) for grid in workbook_grids(file, options.sheet)]
    else:
        found = [best_header(text_grids(file, options.encoding), options)]
    if not (headers := [across.stacked(header, options) for header in found if header]):
        raise TableError("empty_file", "The file is empty. A table needs a header, such as cycle,capacity_ah.")
    return [header for header in headers if header.is_complete] or [max(headers, key=lambda header: header.fit)]


def _main_columns(header: Header, options: ReadOptions, most_rows: int | None = None) -> Columns:
    columns = open_columns(header, options, most_rows)
    cells.choose_cell(columns)
    if not options.samples:
        value.choose_value(columns)
    dates.choose_time(columns, options)
    return columns


def _choose_table(headers: list[Header], options: ReadOptions, destination: Destination) -> tuple[Header, list[str]]:
    """A cycler's workbook has its per-cycle table beside a cover sheet, and sheets of samples and steps."""
    if len(headers) == 1:
        return headers[0], []
    merits = [_merit(header, options, destination) for header in headers]
    best = [header for header, merit in zip(headers, merits, strict=True) if merit == max(merits)]
    if len(best) > 1:
        sheets = listed([header.grid.sheet or "" for header in best])
        raise TableError("ambiguous_sheet", f"Several sheets hold capacities. Set `sheet` to one of {sheets}.")
    others = listed([header.grid.sheet or "" for header in headers if header is not best[0]])
    return best[0], [f"Sheets that are not read: {others}. To read one, set `sheet`."]


def _merit(header: Header, options: ReadOptions, destination: Destination) -> tuple[bool, bool, bool]:
    """Whether the sheet has any values, whether it has cycles, and whether it has one row for each."""
    try:
        columns = _main_columns(header, options, _ROWS_TO_JUDGE_A_SHEET)
        required = required_fields(columns, options, destination)
    except TableError as error:
        is_table = error.code != "missing_column"  # what is only ambiguous may yet be the right sheet
        return is_table, is_table, is_table
    rows = good_rows(RowParser(columns, options, required, {}, Scan(date_order="dmy")).parse(columns.first))
    is_series = shapes.why_time_series(rows, destination.needs_cycle, steps.has_steps(columns)) is not None
    has_values = any(columns.numbers(columns.positions["value"])) or is_series
    return has_values, "cycle" in columns.positions, not is_series
