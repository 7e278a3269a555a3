"""What the reader gives back, and what passes between its stages."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from app.files.options import CapacityUnit, DateOrder, Decimal
from app.files.units import UNITS, Rating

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


def good_rows(rows: Iterable[Row | BadRow]) -> list[Row]:
    return [row for row in rows if isinstance(row, Row)]


class Destination(NamedTuple):
    """What is known of the cells that a file is for."""

    rating: Rating
    needs_cycle: bool
    given_id: str | None


class Layout(BaseModel):
    """How a file was read."""

    format: Format
    encoding: str | None = Field(description="Null for a workbook.")
    separator: str | None = Field(description="Null for a workbook.")
    sheet: str | None = Field(description="Null for a text file.")
    header_line: int
    row_count: int = Field(description="Rows below the header that are not blank.")
    columns: dict[str, str] = Field(description="For each field that is read, the column that it comes from.")
    has_cell_ids: bool
    capacity_unit: CapacityUnit = Field(description="Ah if the file holds no capacity. `unit` is true of every file.")
    capacity_unit_from: Literal["option", "header", "rated_capacity"] = Field(description="What settled `unit`.")
    decimal: Decimal
    date_order: DateOrder | None = Field(description="Null unless the dates need one.")
    notes: list[str] = Field(description="What was assumed or left out.")
    content: str = Field("readings", description="`readings`, or raw `samples`. More may be added.")
    unit: str = Field(
        "Ah", description="Of the capacity, health or energy; or of the samples' current.", examples=["mAh"]
    )

    @property
    def value_column(self) -> str:
        """The column that `unit` is of."""
        fields = [field for unit, (field, _) in UNITS.items() if unit == self.unit]
        return self.columns[fields[0] if fields else "current_a"]


@dataclass(frozen=True)
class Table:
    layout: Layout
    rows: Callable[[], Iterator[Row | BadRow]]  # lazy, so the file must stay open
