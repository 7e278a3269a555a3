"""Reads one field of a row: an id, a time or a number."""

import re
import unicodedata
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache, partial
from typing import Any

from app.files import names
from app.files.choosing.dates import Clock, clock
from app.files.columns import Columns
from app.files.errors import RowError, quoted
from app.files.export import unguard
from app.files.limits import MAX_ID_CHARACTERS
from app.files.numbers import is_missing, is_number, parse_number
from app.files.options import DateOrder, Decimal, ReadOptions
from app.files.scales import stated_unit, unit_after_values

# Gives None for an empty field, and raises RowError for one that cannot be read.
Parser = Callable[[str], Any]
# Surrogates stand for bytes that the encoding does not have.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_UNDECODED = re.compile(r"[\x80-\x9f\ud800-\udfff]")
_ODD_SPACE = re.compile(r"[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile(r"[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_IN_PERCENT = ("soh_percent", "soc_percent", "uncertainty_percent")


def parser_of(field: str, columns: Columns, options: ReadOptions, decimal: Decimal, order: DateOrder | None) -> Parser:
    column = columns.name(field)
    if field in ("cell_id", "pack_id"):
        return lru_cache(maxsize=1024)(partial(_identifier, columns.header.is_export))
    if field == "measured_at":
        return partial(_moment, column, clock(columns, options, order))
    ending = "%" if field in _IN_PERCENT else ""
    if field == "value":
        ending = unit_after_values(columns) or "%" * ((options.capacity_unit or stated_unit(columns)) == "percent")
    number = partial(_number, column, decimal, ending)
    if field == "bms_number":
        return partial(_whole_number, column, number)
    if field == "depth_of_discharge":
        return partial(_share, names.is_percent(column), partial(_number, column, decimal, "%"))
    if field == "temperature_c" and (conversion := names.to_celsius(column))[1]:
        return partial(_converted, number, *conversion)
    return number


def _identifier(is_exact: bool, text: str) -> str | None:
    """Ids that look the same are the same, except in our own export, which holds them as they are stored."""
    if not is_exact and not text.isascii():
        text = unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    text = unguard(text)
    if _UNDECODED.search(text):
        raise RowError("invalid_id", f"{quoted(text)} is garbled. Set `encoding` to the file's own, such as cp1252.")
    if len(text) > MAX_ID_CHARACTERS or "/" in text or _CONTROL.search(text):
        raise RowError(
            "invalid_id", f"{quoted(text)} is no id: use up to {MAX_ID_CHARACTERS} printable characters, and no /."
        )
    return text or None


def _moment(column: str, read: Clock, text: str) -> datetime | None:
    value = read(text)
    if value is None and not is_missing(text):
        raise RowError(
            "invalid_time",
            f"{quoted(text.strip())} in column {quoted(column)} is no possible date. "
            "Write it like 2024-01-31T14:30:00+01:00.",
        )
    return value


def _number(column: str, decimal: Decimal, ending: str, text: str) -> float | None:
    value = parse_number(text, decimal)
    if value is None and ending:
        value = parse_number(text.rstrip().removesuffix(ending), decimal)
    if value is None and not is_missing(text):
        why = f" with a decimal {decimal}, as the file's others have" if is_number(text) else ""
        raise RowError("invalid_number", f"{quoted(text)} in column {quoted(column)} is not a number{why}.")
    return value


def _whole_number(column: str, number: Parser, text: str) -> int | None:
    value = number(text)
    if value is not None and not value.is_integer():
        raise RowError("invalid_number", f"{quoted(text)} in column {quoted(column)} is not a whole number.")
    return None if value is None else int(value)


def _share(in_percent: bool, number: Parser, text: str) -> float | None:
    value: float | None = number(text)
    return value / 100 if value is not None and (in_percent or "%" in text) else value


def _converted(number: Parser, factor: float, offset: float, text: str) -> float | None:
    value = number(text)
    return None if value is None else round(float(value) * factor + offset, 6)
