"""Text files as rows of fields: encoding, line ends, separators and quotes."""

import codecs
import csv
import io
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import BinaryIO

from app.files.errors import TableError, TableTooLarge, quoted, too_many_rows
from app.files.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS, MAX_LINES, MAX_ROWS, MAX_TITLE_LINES
from app.files.records import Grid, Record

SEPARATORS = (",", ";", "\t", "|", " ")
# Tried in turn on a file that is not Unicode, until one spells a header: Western, Chinese and Japanese Windows.
CODE_PAGES = ("cp1252", "gb18030", "cp932")
# A quote that stays open for longer is a stray one, and must not swallow the rows below.
MAX_LINES_IN_QUOTES = 20

_CHUNK_BYTES = 2**16
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Byte-order marks left by joining files, the DOS end-of-file mark, and the padding of a log that was cut off.
_LINE_LITTER = "\ufeff\x1a\x00"
# All that `str.split` passes over, the last being the ideographic space. A line of it alone would have no field.
_WHITESPACE = "".join(filter(str.isspace, map(chr, range(ord("\u3000") + 1))))


def text_grids(file: BinaryIO, encoding: str | None) -> list[Grid]:
    """Each way that the file might be read, likeliest first."""
    known = _checked(encoding) if encoding else _unicode_encoding(file)
    _refuse_too_many_lines(file)
    return [
        Grid("csv", partial(_records, file, name, separator), name, known is None, separator)
        for name in ([known] if known else CODE_PAGES)
        for separator in SEPARATORS
    ]


def _checked(encoding: str) -> str:
    try:
        if "a,1\n".encode(encoding).decode(encoding, "surrogateescape") == "a,1\n":
            return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        pass
    raise TableError("unknown_encoding", f"{quoted(encoding)} is no known encoding. Set `encoding` to one like cp1250.")


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    offset = 0
    while True:
        file.seek(offset)  # several passes may be open at once
        if not (chunk := file.read(_CHUNK_BYTES)):
            return
        offset += len(chunk)
        yield chunk


def _unicode_encoding(file: BinaryIO) -> str | None:
    start = next(_chunks(file), b"")[:1024]
    for mark, name in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return name
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 4 > 4 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    # A few damaged bytes do not make a UTF-8 file a legacy one.
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    damaged = beyond_ascii = 0
    for chunk in _chunks(file):
        text = decoder.decode(chunk)
        damaged += text.count("\ufffd") - chunk.count("\ufffd".encode())
        beyond_ascii += len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if 2 * damaged <= beyond_ascii else None


def _refuse_too_many_lines(file: BinaryIO) -> None:
    """Counting bytes refuses in a moment what parsing would take many seconds to."""
    lines = filled = 0
    for chunk in _chunks(file):
        parts = chunk.replace(b"\0", b"").splitlines()
        lines += len(parts) - 1
        filled += len(parts) - 1 - parts.count(b"")
        if lines > MAX_LINES or filled > MAX_ROWS + MAX_TITLE_LINES:
            raise too_many_rows()


def _lines(file: BinaryIO, encoding: str) -> Iterator[str]:
    """Each line without its end. The last is empty if the file ends with a line end."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("surrogateescape"), translate=True)
    rest, count = "", 0
    for chunk in _chunks(file):
        try:
            lines = (rest + decoder.decode(chunk)).split("\n")
        except UnicodeError:
            raise TableError(
                "wrong_encoding", f"The file is not {encoding} text after line {count}. Set `encoding`."
            ) from None
        if len(lines[0]) > MAX_LINE_CHARACTERS:  # the others are shorter than a chunk
            raise TableTooLarge(
                "line_too_long",
                f"Line {count + 1} is longer than {MAX_LINE_CHARACTERS:,} characters. A table has one row a line.",
            )
        rest = lines.pop()
        count += len(lines)
        yield from lines
    yield rest


def _records(file: BinaryIO, encoding: str, separator: str) -> Iterator[Record]:
    lines = _lines(file, encoding)
    ahead = deque(islice(lines, 1))
    blank = separator + '"' + _WHITESPACE
    number = width = 0
    while ahead:
        line = ahead.popleft().strip(_LINE_LITTER)
        if not ahead and (following := next(lines, None)) is not None:
            ahead.append(following)
        number += 1
        if not line.strip(blank):
            continue
        start = number
        if '"' not in line:
            fields = line.split() if separator == " " else line.split(separator)
        else:
            if line.count('"') % 2:
                ahead.extend(islice(lines, MAX_LINES_IN_QUOTES - len(ahead)))
            split = _split_quoted(line.strip() if separator == " " else line, ahead, separator)
            if split is None:
                yield start, "A quote is opened and not closed."
                continue
            fields, further_lines = split
            number += further_lines
            for _ in range(further_lines):
                ahead.popleft()
                ahead.extend(islice(lines, 1))
        if len(fields) > MAX_COLUMNS and any(fields[MAX_COLUMNS:]) and separator != " ":
            raise TableTooLarge("too_many_columns", f"Line {start} has more than {MAX_COLUMNS:,} columns.")
        cut_off = not ahead and len(fields) < width
        yield start, "The file ends in the middle of this row." if cut_off else fields
        width = len(fields)


def _split_quoted(line: str, ahead: deque[str], separator: str) -> tuple[list[str], int] | None:
    """The fields that start on this line, and how many further lines they take."""
    unbalanced = line.count('"') % 2 == 1
    texts = (text + "\n" for text in (line, *ahead)) if unbalanced else (line,)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=unbalanced)
    try:
        return next(reader), reader.line_num - 1
    except csv.Error:
        return None
