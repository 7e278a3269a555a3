"""CSV that is safe to open in a spreadsheet, and that the reader reads back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from math import isfinite

# A spreadsheet runs text that starts with a formula sign, plain or full-width, unless an apostrophe comes first.
_GUARD = "'"
_GUARDED_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20\ufeff" + _GUARD)
# Semicolons and tabs separate fields in some locales.
_NEED_QUOTES = frozenset(',;\t"\r\n')


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    """The header and then each row, with line ends. A value that is absent, None or not finite is left empty."""
    yield ",".join(map(_field, columns)) + "\r\n"
    for row in rows:
        yield ",".join(_field(row.get(column)) for column in columns) + "\r\n"


def unguard(field: str) -> str:
    """The text that was exported as this field; of any other file's field, the text without padding."""
    if field[:1] == _GUARD and _needs_guard(field[1:]):
        return field[1:]
    text = field.strip()
    return text[2:-1] if text[:2] == '="' and text[-1] == '"' else text  # ="007" keeps its zeros in a spreadsheet


def _needs_guard(text: str) -> bool:
    return text.startswith(_GUARDED_STARTS) or text != text.strip()


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value).removesuffix(".0") if isfinite(value) else ""
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    text = str(value)
    text = _GUARD + text if _needs_guard(text) else text
    return text if _NEED_QUOTES.isdisjoint(text) else '"' + text.replace('"', '""') + '"'
