"""Turns the fields of each data row into the values of a reading or a sample."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.files.choosing.steps import StepTest
from app.files.columns import Columns
from app.files.errors import RowError, quoted
from app.files.field_parsers import Parser, parser_of
from app.files.numbers import is_missing
from app.files.options import Decimal, ReadOptions
from app.files.records import BadRow, Record, Row
from app.files.scan import Scan
from app.files.units import VALUE_FIELDS


@dataclass
class RowParser:
    """Reads rows by the columns that are chosen when it is made. Values stay in the file's unit."""

    columns: Columns
    options: ReadOptions
    required: list[str]
    decimals: dict[str, Decimal]
    whole: Scan
    is_discharge: StepTest | None = None

    def __post_init__(self) -> None:
        columns = self.columns
        self.fields = [field for field in columns.positions if field != "step"]
        self._width = len(columns.header.names)
        self._required = self.required + ["cell_id"] * ("cell_id" in self.fields)
        self._other_values = [field for field in VALUE_FIELDS if field in self.fields]
        self._is_export = columns.header.is_export
        self._parsers: list[tuple[str, int, Parser]] = [
            (field, columns.positions[field], self._parser(field)) for field in self.fields
        ]

    def _parser(self, field: str) -> Parser:
        return parser_of(field, self.columns, self.options, self.decimals.get(field, "point"), self.whole.date_order)

    def parse(self, records: Iterable[Record]) -> Iterator[Row | BadRow]:
        is_discharge, step = self.is_discharge, self.columns.positions.get("step", 0)
        for index, (line, fields) in enumerate(records):
            try:
                if line in self.whole.summary_lines:
                    raise RowError("summary_row", "The row is a total or an average, not a cell's reading.")
                if isinstance(fields, str):
                    raise RowError("malformed_row", fields)
                if len(fields) != self._width:
                    fields = self._fitted(fields)
                if is_discharge is None or is_discharge(fields[step]):
                    yield Row(index, line, self._values(fields))
            except RowError as error:
                yield BadRow(index, line, error.code, error.detail)

    def _values(self, fields: list[str]) -> dict[str, Any]:
        if (clock := self.columns.clock_position) is not None:
            fields, date = fields.copy(), self.columns.positions["measured_at"]
            if not is_missing(fields[date]) and not is_missing(fields[clock]):
                fields[date] = f"{fields[date].strip().removesuffix('00:00:00').rstrip('T ')} {fields[clock].strip()}"
        values = {}
        for field, position, parse in self._parsers:
            if (value := parse(fields[position])) is not None:
                values[field] = value
        is_valued = bool(self._other_values) and self._keep_one_value(values)
        for field in self._required:
            if field not in values and not (is_valued and field == "value"):
                raise RowError("missing_value", f"Column {quoted(self.columns.name(field))} has no value.")
        return values

    def _keep_one_value(self, values: dict[str, Any]) -> bool:
        """Our export gives capacity beside the health or energy that was posted, from which it was worked out."""
        order = [*self._other_values, "value"] if self._is_export else ["value", *self._other_values]
        given = [field for field in order if field in values]
        for field in given[1:]:
            del values[field]
        return bool(given)

    def _fitted(self, fields: list[str]) -> list[str]:
        """Spare fields mean that the values may have slipped into the wrong columns."""
        separator = self.columns.header.grid.separator
        if separator and len(fields) > self._width:
            is_split = separator == "," and len(fields) != self._padded_width and self._may_be_split(fields)
            if is_split or any(map(str.strip, fields[self._width :])):
                cure = " Put a number with a comma in quotes, or separate with semicolons." if is_split else ""
                raise RowError("malformed_row", f"The row has {len(fields)} fields, the header {self._width}.{cure}")
        if separator == " " and len(fields) < self._width:
            raise RowError("malformed_row", f"The row has {len(fields)} fields, the header {self._width}.")
        return fields + [""] * (self._width - len(fields))

    def _may_be_split(self, fields: list[str]) -> bool:
        """Whether a decimal comma may have cut the value in two."""
        position = self.columns.positions.get("value", self.columns.positions.get("current_a", 0))
        pair = fields[position : position + 2]
        return len(pair) == 2 and pair[0].lstrip("-").isdigit() and pair[1].isdigit()

    @cached_property
    def _padded_width(self) -> int | None:
        """The usual number of fields, if it is plainly the file's habit to end rows with commas."""
        rows = [fields for _, fields in self.columns.first if not isinstance(fields, str)]
        for usual, _ in Counter(map(len, rows)).most_common(1):
            position = self.columns.positions.get("value", 0)
            # A fraction that is cut off a number of three digits changes it by under 1 %.
            sound = (not self._may_be_split(row) or len(row[position]) > 2 for row in rows if len(row) == usual)
            if self.options.decimal == "point" or any(sound):
                return usual
        return None
