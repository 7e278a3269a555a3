"""The sheets of an xlsx workbook as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from functools import partial
from typing import Any, BinaryIO

from app.tables.errors import TableError, TableTooLarge, listed, quoted, too_many_rows
from app.tables.limits import (
    MAX_COLUMNS,
    MAX_LINES,
    MAX_ROWS,
    MAX_SHEETS,
    MAX_TITLE_LINES,
    MAX_UNPACKED_BYTES,
    MAX_UNSTREAMED_BYTES,
)
from app.tables.numbers import Numeral
from app.tables.records import Grid, Record

# A row is parsed whole, so one must end in every stretch of a sheet this long.
_MAX_ROW_BYTES = 2**21


def workbook_grids(file: BinaryIO, sheet: str | None) -> list[Grid]:
    """The sheet that was asked for, or else each visible one."""
    import openpyxl  # slow to import, and most files are text

    with _as_table_errors(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        _refuse_too_large(file)
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
    if sheet is None:
        chosen = [each for each in sheets if each.sheet_state == "visible"]
    else:
        chosen = [each for each in sheets if each.title.strip().casefold() == sheet.strip().casefold()]
        chosen = chosen or [each for number, each in enumerate(sheets, 1) if str(number) == sheet]
        if not chosen:
            names = listed([each.title for each in sheets])
            raise TableError("unknown_sheet", f"There is no sheet {quoted(sheet)}. Set `sheet` to one of {names}.")
    return [Grid("xlsx", partial(_records, each), sheet=each.title) for each in chosen]


@contextmanager
def _as_table_errors() -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise a dozen kinds on a damaged file
        raise TableError(
            "unreadable_file", "The file is a zip archive but no intact xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _refuse_too_large(file: BinaryIO) -> None:
    """Sizes can be taken from the directory, since zipfile never unpacks more than is declared there."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        sheets = [part for part in parts if "worksheets/" in part.filename and part.filename.endswith(".xml")]
        if len(sheets) > MAX_SHEETS:
            raise TableTooLarge("workbook_too_large", f"The workbook has more than {MAX_SHEETS} sheets.")
        unpacked = sum(part.file_size for part in parts)
        unread = sum(part.file_size for part in parts if "media/" in part.filename or "calcChain" in part.filename)
        unstreamed = unpacked - unread - sum(part.file_size for part in sheets)
        if unpacked > MAX_UNPACKED_BYTES or unstreamed > MAX_UNSTREAMED_BYTES:
            raise TableTooLarge(
                "workbook_too_large",
                f"The workbook unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB, or its texts and styles to more "
                f"than {MAX_UNSTREAMED_BYTES >> 20} MB. Save the table as CSV.",
            )
        for part in sheets:
            with archive.open(part) as xml:
                rows = 0
                while stretch := xml.read(_MAX_ROW_BYTES):
                    rows += stretch.count(b"</row>")
                    if rows > MAX_ROWS + MAX_TITLE_LINES:
                        raise too_many_rows()
                    if len(stretch) == _MAX_ROW_BYTES and b"row>" not in stretch and b"<row " not in stretch:
                        raise TableTooLarge("line_too_long", f"A row unpacks to more than {_MAX_ROW_BYTES >> 20} MB.")


def _records(sheet: Any) -> Iterator[Record]:
    with _as_table_errors():
        sheet.reset_dimensions()  # some writers declare a size that would cut the table short
        for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > MAX_LINES:
                raise too_many_rows()
            if len(cells) > MAX_COLUMNS and cells[MAX_COLUMNS:].count(None) < len(cells) - MAX_COLUMNS:
                raise TableTooLarge("too_many_columns", f"Row {line} has more than {MAX_COLUMNS:,} columns.")
            fields = [_text(cell) for cell in cells[:MAX_COLUMNS]]
            if any(map(str.strip, fields)):
                yield line, fields


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return Numeral(int(cell) if cell.is_integer() else cell)
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
