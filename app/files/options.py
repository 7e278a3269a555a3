"""What a user can say about a file. None is needed unless the reader asks for it."""

from typing import Literal

from pydantic import BaseModel, Field

CapacityUnit = Literal["Ah", "mAh", "uAh"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]

NO_COLUMN = "none"
_BY_NAME = "by name, or by number from 1"
_OR_NONE = f"{_BY_NAME}; `{NO_COLUMN}` to read none"


class ReadOptions(BaseModel):
    """Settles what a file leaves ambiguous."""

    capacity_column: str | None = Field(default=None, description=f"The column of discharge capacity, {_BY_NAME}.")
    capacity_unit: CapacityUnit | None = Field(default=None, description="The unit of the capacity column.")
    cycle_column: str | None = Field(default=None, description=f"The column of cycle numbers, {_OR_NONE}.")
    cell_column: str | None = Field(default=None, description=f"The column of cell ids, {_OR_NONE}.")
    time_column: str | None = Field(default=None, description=f"The column of dates and times, {_OR_NONE}.")
    date_order: DateOrder | None = Field(default=None, description="The order of day, month and year in 01/02/03.")
    decimal: Decimal | None = Field(default=None, description="The decimal mark.")
    encoding: str | None = Field(default=None, description="The encoding of a text file, such as cp1250 or gbk.")
    sheet: str | None = Field(default=None, description=f"The sheet of a workbook, {_BY_NAME}.")
    running_total: bool | None = Field(
        default=None, description="Whether capacity adds up over the test. If so, a cycle's capacity is its increase."
    )
    time_series: bool | None = Field(
        default=None, description="Whether a cycle has many rows. If so, its capacity is the largest among them."
    )
