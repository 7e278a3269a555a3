"""What a user can say about a file. None is needed unless the reader asks for it."""

from typing import Literal

from pydantic import BaseModel, Field

CapacityUnit = Literal["Ah", "mAh", "uAh"]
Unit = Literal["Ah", "mAh", "uAh", "percent", "share", "Wh", "mWh", "uWh", "kWh"]
CurrentUnit = Literal["A", "mA"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]

NO_COLUMN = "none"
# The option that names each field's column. A reading's "value" is its capacity, health or energy.
COLUMN_OPTIONS = {
    "value": "capacity_column",
    "cycle": "cycle_column",
    "cell_id": "cell_column",
    "measured_at": "time_column",
    "step": "step_column",
    "current_a": "current_column",
    "soc_percent": "soc_column",
}
_BY_NAME = "by name, or by number from 1"
_OR_NONE = f"{_BY_NAME}; `{NO_COLUMN}` to read none"


class ReadOptions(BaseModel):
    """Settles what a file leaves ambiguous."""

    capacity_column: str | None = Field(
        default=None, description=f"The column of discharge capacity, health or full energy, {_BY_NAME}."
    )
    capacity_unit: Unit | None = Field(
        default=None, description="The unit of that column. Health of 92 is in `percent`, and 0.92 is a `share`."
    )
    cycle_column: str | None = Field(default=None, description=f"The column of cycle numbers, {_OR_NONE}.")
    cell_column: str | None = Field(default=None, description=f"The column of cell ids, {_OR_NONE}.")
    time_column: str | None = Field(default=None, description=f"The column of dates or elapsed time, {_OR_NONE}.")
    step_column: str | None = Field(
        default=None, description=f"The column that tells discharge from charge and rest, {_OR_NONE}."
    )
    start_date: str | None = Field(default=None, description="When elapsed time was zero, such as 2024-01-31.")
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
    count_rows: bool | None = Field(
        default=None, description="Whether each cell's rows are its cycles 1, 2, 3 and so on, with no cycle column."
    )
    cell_per_column: bool | None = Field(
        default=None, description="Whether each cell has a column of its own, under the cell's name."
    )
    samples: bool | None = Field(
        default=None, description="Whether the rows are raw samples of current and state of charge."
    )
    current_column: str | None = Field(default=None, description=f"The samples' column of current, {_BY_NAME}.")
    current_unit: CurrentUnit | None = Field(default=None, description="The unit of that column.")
    soc_column: str | None = Field(default=None, description=f"The samples' column of state of charge, {_BY_NAME}.")

    def named_columns(self) -> dict[str, str]:
        """By field."""
        return {field: text for field, option in COLUMN_OPTIONS.items() if (text := getattr(self, option)) is not None}
