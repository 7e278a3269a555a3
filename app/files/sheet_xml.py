"""Streams the XML parts of a workbook (ECMA-376, part 1, section 18).

openpyxl's read-only mode would do, but it keeps something of every row: 270 MB for 500,000 of them.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import IO, Generic, TypeVar
from xml.parsers import expat

from app.files.errors import TableTooLarge
from app.files.limits import MAX_COLUMNS, MAX_ROW_XML_BYTES

_CHUNK_BYTES = 2**16
_MAX_DEPTH = 64

Attributes = dict[str, str]
Found = TypeVar("Found")


class Part(Generic[Found]):
    """Parses one part. A subclass adds to `found` as elements open and close."""

    def __init__(self) -> None:
        self.found: list[Found] = []
        self.path = [""]
        self.text = ""  # of the values since it was last emptied

    def opened(self, tag: str, attributes: Attributes) -> None:
        pass

    def closed(self, tag: str) -> None:
        pass

    def read(self, xml: IO[bytes]) -> Iterator[Found]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._characters, _refuse_entities
        held_bytes, chunk = 0, b"start"
        with xml:
            while chunk:
                chunk = xml.read(_CHUNK_BYTES)
                parser.Parse(chunk, not chunk)
                held_bytes = 0 if self.found else held_bytes + len(chunk)
                if held_bytes > MAX_ROW_XML_BYTES:
                    raise TableTooLarge("line_too_long", f"A row unpacks to more than {MAX_ROW_XML_BYTES >> 20} MB.")
                found, self.found = self.found, []
                yield from found

    def _start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        self.path.append(tag)
        if len(self.path) > _MAX_DEPTH:
            raise ValueError("nested too deeply")
        self.opened(tag, attributes)

    def _end(self, _: str) -> None:
        self.closed(self.path.pop())

    def _characters(self, text: str) -> None:
        # rPh holds the pronunciation of Japanese text.
        if self.path[-1] == "v" or (self.path[-1] == "t" and self.path[-2] != "rPh"):
            self.text += text


def _refuse_entities(*_: object) -> None:
    raise ValueError("a workbook has no document type")


class Elements(Part[tuple[str, Attributes]]):
    """Each element as `parent/tag`, with its attributes."""

    def opened(self, tag: str, attributes: Attributes) -> None:
        plain = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        self.found.append((f"{self.path[-2]}/{tag}", plain))


class SharedStrings(Part[str]):
    def closed(self, tag: str) -> None:
        if tag == "si":
            self.found.append(self.text)
            self.text = ""


class Rows(Part[tuple[int, list[str]]]):
    """Each row's number and fields. `convert` turns a cell's stored value and attributes into its text."""

    def __init__(self, convert: Callable[[str, Attributes], str]) -> None:
        super().__init__()
        self._convert = convert
        self._line = self._column = 0
        self._fields: list[str] = []
        self._cell: Attributes = {}

    def opened(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, self.text = attributes, ""
            place = attributes.get("r")
            self._column = _column_number(place.rstrip("0123456789")) if place else self._column + 1
        elif tag == "row":
            self._line, self._column, self._fields = int(float(attributes.get("r", self._line + 1))), 0, []

    def closed(self, tag: str) -> None:
        if tag == "c" and self.text:
            if self._column > MAX_COLUMNS:
                raise TableTooLarge("too_many_columns", f"Row {self._line} has more than {MAX_COLUMNS:,} columns.")
            self._fields += [""] * (self._column - len(self._fields))
            self._fields[self._column - 1] = self._convert(self.text, self._cell)
        elif tag == "row":
            self.found.append((self._line, self._fields))


@lru_cache(maxsize=MAX_COLUMNS)
def _column_number(letters: str) -> int:
    return sum((int(letter, 36) - 9) * 26**place for place, letter in enumerate(reversed(letters[:4])))
