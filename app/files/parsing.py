"""Turns the fields of each data row into a reading's values."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import Any

from app.files import names
from app.files.columns import Columns
from app.files.errors import RowError, quoted
from app.files.export import unguard
from app.files.limits import MAX_ID_CHARACTERS
from app.files.numbers import is_missing, is_number, parse_number
from app.files.options import DateOrder, Decimal
from app.files.records import BadRow, Record, Row
from app.files.scan import Scan
from app.files.times import counts_from_epoch, parse_time

# Gives None for an empty field, and raises RowError for one that cannot be read.
Parser = Callable[[str], Any]
# Surrogates stand for bytes that the encoding does not have.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class RowParser:
    """Reads rows by the choices made for the file. Capacity stays in the file's unit."""

    def __init__(self, columns: Columns, decimals: dict[str, Decimal], whole: Scan, needs_cycle: bool) -> None:
        self._columns, self._summary_lines = columns, whole.summary_lines
        self._width = len(columns.header.names)
        self._required = ["capacity_ah", "cycle" if needs_cycle else "measured_at"]
        if "cell_id" in columns.positions:
            self._required.append("cell_id")
        self._parsers = [
            (field, position, _parser(field, columns, decimals.get(field, "point"), whole.date_order))
            for field, position in columns.positions.items()
        ]

    def parse(self, records: Iterable[Record]) -> Iterator[Row | BadRow]:
        for index, (line, fields) in enumerate(records):
            try:
                if line in self._summary_lines:
                    raise RowError("summary_row", "The row is a total or an average, not a cell's reading.")
                yield Row(index, line, self._values(fields))
            except RowError as error:
                yield BadRow(index, line, error.code, error.detail)

    def _values(self, fields: list[str] | str) -> dict[str, Any]:
        if isinstance(fields, str):
            raise RowError("malformed_row", fields)
        if len(fields) != self._width:
            fields = self._fitted(fields)
        if (clock := self._columns.clock_position) is not None:
            fields, date = fields.copy(), self._columns.positions["measured_at"]
            if not is_missing(fields[date]) and not is_missing(fields[clock]):
                fields[date] = f"{fields[date].strip().removesuffix('00:00:00').rstrip('T ')} {fields[clock].strip()}"
        values = {}
        for field, position, parse in self._parsers:
            if (value := parse(fields[position])) is not None:
                values[field] = value
        for field in self._required:
            if field not in values:
                raise RowError("missing_value", f"Column {quoted(self._columns.name(field))} has no value.")
        return values

    def _fitted(self, fields: list[str]) -> list[str]:
        """Spare fields mean that the values may have slipped into the wrong columns."""
        separator = self._columns.header.grid.separator
        if separator and len(fields) > self._width:
            capacity = self._columns.positions["capacity_ah"]
            split_number = separator == "," and all(each.isdigit() for each in fields[capacity : capacity + 2])
            if split_number or any(map(str.strip, fields[self._width :])):
                cure = " Put a number with a comma in quotes, or separate with semicolons." if split_number else ""
                raise RowError("malformed_row", f"The row has {len(fields)} fields, the header {self._width}.{cure}")
        if separator == " " and len(fields) < self._width:
            raise RowError("malformed_row", f"The row has {len(fields)} fields, the header {self._width}.")
        return fields + [""] * (self._width - len(fields))


def _parser(field: str, columns: Columns, decimal: Decimal, date_order: DateOrder | None) -> Parser:
    column = columns.name(field)
    in_percent, (factor, offset) = names.is_percent(column), names.to_celsius(column)
    from_epoch = field == "measured_at" and counts_from_epoch(columns.texts(columns.positions[field]))

    def identifier(text: str) -> str | None:
        text = unguard(text)
        if len(text) > MAX_ID_CHARACTERS or "/" in text or _CONTROL.search(text):
            raise RowError(
                "invalid_id", f"{quoted(text)} is no id: use up to {MAX_ID_CHARACTERS} printable characters, and no /."
            )
        return text or None

    def moment(text: str) -> datetime | None:
        value = parse_time(text, date_order, from_epoch=from_epoch)
        if value is None and not is_missing(text):
            raise RowError(
                "invalid_time",
                f"{quoted(text.strip())} in column {quoted(column)} is no possible date. "
                "Write it like 2024-01-31T14:30:00+01:00.",
            )
        return value

    def number(text: str) -> float | None:
        value = parse_number(text, decimal)
        if value is None and not is_missing(text):
            why = f" with a decimal {decimal}, as the file's others have" if is_number(text) else ""
            raise RowError("invalid_number", f"{quoted(text)} in column {quoted(column)} is not a number{why}.")
        return value

    def whole_number(text: str) -> int | None:
        value = number(text)
        if value is not None and not value.is_integer():
            raise RowError("invalid_number", f"{quoted(text)} in column {quoted(column)} is not a whole number.")
        return None if value is None else int(value)

    def share(text: str) -> float | None:
        bare = text.rstrip().removesuffix("%") if "%" in text else text
        value = number(bare)
        return value / 100 if value is not None and (in_percent or bare != text) else value

    def celsius(text: str) -> float | None:
        value = number(text)
        return value if value is None or not offset else round(value * factor + offset, 6)

    special: dict[str, Parser] = {
        "cell_id": identifier,
        "pack_id": identifier,
        "measured_at": moment,
        "bms_number": whole_number,
        "depth_of_discharge": share,
        "temperature_c": celsius,
    }
    return special.get(field, number)
