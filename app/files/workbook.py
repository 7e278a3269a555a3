"""The sheets of an xlsx workbook as rows of text."""

import lzma
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import BinaryIO, NamedTuple
from xml.parsers.expat import ExpatError

from app.files.errors import TableError, TableTooLarge, listed, quoted, too_many_rows
from app.files.limits import MAX_LINES, MAX_ROWS, MAX_SHARED_BYTES, MAX_SHEETS, MAX_TITLE_LINES, MAX_UNPACKED_BYTES
from app.files.numbers import Numeral
from app.files.records import Grid, Record
from app.files.sheet_xml import Attributes, Elements, Rows, SharedStrings

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    ExpatError,
    LookupError,
    ValueError,
    OverflowError,
    RuntimeError,
    EOFError,
    OSError,
)
# The built-in number formats that show a date or a time of day, the East Asian ones included.
_DATE_FORMATS = frozenset([*range(14, 23), *range(27, 37), *range(50, 59)])
_LAST_SERIAL_DAY = 2_900_000


class _Sheet(NamedTuple):
    title: str
    part: str
    is_visible: bool


def workbook_grids(file: BinaryIO, sheet: str | None) -> list[Grid]:
    """The sheet that was asked for, or else each visible one."""
    with _as_table_errors():
        book = _Workbook(zipfile.ZipFile(file))
    if sheet is None:
        chosen = [each for each in book.sheets if each.is_visible]
    else:
        chosen = [each for each in book.sheets if each.title.strip().casefold() == sheet.strip().casefold()]
        chosen = chosen or [each for number, each in enumerate(book.sheets, 1) if str(number) == sheet]
        if not chosen:
            names = listed([each.title for each in book.sheets])
            raise TableError("unknown_sheet", f"There is no sheet {quoted(sheet)}. Set `sheet` to one of {names}.")
    return [Grid("xlsx", partial(book.records, each.part), sheet=each.title) for each in chosen]


@contextmanager
def _as_table_errors() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise TableError(
            "unreadable_file", "The file is a zip archive but no intact xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _too_large(cause: str) -> TableTooLarge:
    return TableTooLarge("workbook_too_large", f"The workbook {cause}. Save the table as CSV.")


class _Workbook:
    """Sizes are taken from the archive's directory, since zipfile never unpacks more than is declared there."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        main = dict(self._links("").values())["officeDocument"]
        links = self._links(main)
        parts = dict(links.values())
        self.sheets: list[_Sheet] = []
        self._epoch = datetime(1899, 12, 30)  # noqa: DTZ001 (a workbook's times have no zone)
        for path, attributes in self._elements(main):
            if path == "workbook/workbookPr" and attributes.get("date1904") in ("1", "true"):
                self._epoch = self._epoch.replace(1904, 1, 1)
            elif path == "sheets/sheet" and links[attributes["id"]][0] == "worksheet":
                is_visible = attributes.get("state", "visible") == "visible"
                self.sheets.append(_Sheet(attributes["name"], links[attributes["id"]][1], is_visible))
        if len(self.sheets) > MAX_SHEETS:
            raise _too_large(f"has more than {MAX_SHEETS} sheets")
        for part in {sheet.part for sheet in self.sheets}:
            self._refuse_too_many_rows(part)
        self._date_styles = self._read_date_styles(parts["styles"]) if "styles" in parts else set()
        strings = parts.get("sharedStrings")
        self._strings = list(SharedStrings().read(archive.open(self._small(strings)))) if strings else []

    def records(self, part: str) -> Iterator[Record]:
        with _as_table_errors():
            for count, (line, fields) in enumerate(Rows(self._text).read(self._archive.open(part))):
                if count > MAX_LINES:
                    raise too_many_rows()
                if any(map(str.strip, fields)):
                    yield line, fields

    def _text(self, value: str, cell: Attributes) -> str:
        kind = cell.get("t", "n")
        if kind == "s":
            return self._strings[int(value)]
        if kind != "n":
            return ("FALSE", "TRUE")[value == "1"] if kind == "b" else value
        if cell.get("s") in self._date_styles and 0 <= (days := float(value)) < _LAST_SERIAL_DAY:
            moment = self._epoch + timedelta(milliseconds=round(days * 86_400_000))
            return (moment.time() if days < 1 else moment).isoformat()
        # A spreadsheet shows 15 digits, and stores 1.8463 as 1.8463000000000001.
        return value if value.isdigit() else Numeral(f"{float(value):.15g}")

    def _small(self, part: str) -> str:
        if self._archive.getinfo(part).file_size > MAX_SHARED_BYTES:
            raise _too_large(f"has more than {MAX_SHARED_BYTES >> 20} MB of texts or styles")
        return part

    def _elements(self, part: str) -> Iterator[tuple[str, Attributes]]:
        return Elements().read(self._archive.open(self._small(part)))

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                posixpath.basename(link["Type"]),
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for path, link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if path == "Relationships/Relationship"
        }

    def _read_date_styles(self, part: str) -> set[str]:
        from openpyxl.styles.numbers import is_date_format, is_timedelta_format  # slow to import

        shows_date, styles = dict.fromkeys(_DATE_FORMATS, True), []
        for path, attributes in self._elements(part):
            if path == "numFmts/numFmt":
                code = attributes["formatCode"][:255]
                shows_date[int(attributes["numFmtId"])] = is_date_format(code) and not is_timedelta_format(code)
            elif path == "cellXfs/xf":
                styles.append(int(attributes.get("numFmtId", 0)))
        return {str(style) for style, number_format in enumerate(styles) if shows_date.get(number_format)}

    def _refuse_too_many_rows(self, part: str) -> None:
        """Counting bytes refuses in a moment what parsing would take many seconds to."""
        with self._archive.open(part) as xml:
            rows = sum(chunk.count(b"</row>") for chunk in iter(partial(xml.read, 2**20), b""))
        if rows > MAX_ROWS + MAX_TITLE_LINES:
            raise too_many_rows()
