"""What the reader gives back, and what passes between its stages."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from app.files.options import CapacityUnit, DateOrder, Decimal

Format = Literal["csv", "xlsx"]
# A line number and its fields. In place of the fields, a text says why the line cannot be split.
Record = tuple[int, list[str] | str]


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows of text: a sheet, or an encoding and a separator."""

    format: Format
    records: Callable[[], Iterator[Record]]  # from the start each time, without blank rows
    encoding: str | None = None
    encoding_is_guessed: bool = False
    separator: str | None = None
    sheet: str | None = None


class Row(NamedTuple):
    index: int  # type: ignore[assignment]  # among data rows, from 0
    line: int
    values: dict[str, Any]  # by the API's names; absent when empty


class BadRow(NamedTuple):
    index: int  # type: ignore[assignment]
    line: int
    code: str
    detail: str


class Layout(BaseModel):
    """How a file was read."""

    format: Format
    encoding: str | None = Field(description="Null for a workbook.")
    separator: str | None = Field(description="Null for a workbook.")
    sheet: str | None = Field(description="Null for a text file.")
    header_line: int
    row_count: int = Field(description="Rows below the header that are not blank.")
    columns: dict[str, str] = Field(description="For each field of a reading, the column that it comes from.")
    has_cell_ids: bool
    capacity_unit: CapacityUnit
    capacity_unit_from: Literal["option", "header", "rated_capacity"]
    decimal: Decimal
    date_order: DateOrder | None = Field(description="Null unless the dates need one.")
    notes: list[str] = Field(description="What was assumed or left out.")
