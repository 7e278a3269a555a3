from datetime import datetime
from enum import StrEnum
from typing import Annotated

from fastapi import Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SkipValidation

from app import limits
from app.fields import Id, Number, Time
from app.forecasts.schemas import Forecast
from app.web.problems import ProblemDocument

# Rounded, so that 0.1 + 0.2 and 0.3 are one cycle.
Cycle = Annotated[Number, Field(ge=0, le=limits.CYCLE), AfterValidator(lambda cycle: round(cycle, 6) + 0.0)]
_EXAMPLE = {"cycle": 80, "capacity_ah": 1.565, "measured_at": "2008-05-07T12:00:00Z", "cohort_id": "nasa"}


class Measurement(BaseModel):
    model_config = ConfigDict(extra="allow", json_schema_extra={"examples": [{**_EXAMPLE}]})  # type: ignore[dict-item]

    cycle: Cycle | None = Field(None, description="May be fractional. Required unless the cohort ages in days.")
    capacity_ah: Number = Field(ge=0, description="Discharge capacity, up to twice rated.")
    measured_at: Time | None = Field(None, description="UTC unless it has an offset; or epoch seconds or milliseconds.")
    rest_hours: Number | None = Field(None, ge=0, le=1e6, description="Before this cycle.")
    temperature_c: Number | None = Field(None, ge=-100, le=200)
    depth_of_discharge: Number | None = Field(
        None, ge=0.01, le=1, description="The share that a partial discharge drew. Capacity is divided by it."
    )
    bms_number: int | None = Field(
        None, ge=0, le=100, strict=True, description="How many BMS swaps came before it. Normally left out."
    )
    cohort_id: Id | None = Field(None, description="Creates the cell in this cohort, if it is unknown.")
    pack_id: Id | None = Field(None, description="The pack of a cell that this reading creates.")


class CellMeasurement(Measurement):
    model_config = ConfigDict(json_schema_extra={"examples": [{"cell_id": "B0005", **_EXAMPLE}]})  # type: ignore[dict-item]

    cell_id: Id


class Batch(BaseModel):
    # Checked one by one later, so that a bad reading does not cost the good ones.
    measurements: list[SkipValidation[CellMeasurement]] = Field(max_length=limits.BATCH_READINGS)


class OnConflict(StrEnum):
    REJECT = "reject"
    REPLACE = "replace"


OnConflictQuery = Annotated[OnConflict, Query(description="What to do with another value for a stored cycle.")]


class Remark(BaseModel):
    index: int = Field(description="The reading's place in the batch or file, from 0.")
    line: int | None = Field(None, description="Its line in the file.")
    code: str = Field(examples=["capacity_out_of_range"])
    detail: str


class Receipt(BaseModel):
    accepted: int = Field(0, examples=[998])
    duplicates: int = 0
    rejected: list[Remark] = Field([], description=f"The first {limits.LISTED_ROWS:,} that were not stored.")
    rejected_count: int = 0
    warnings: list[Remark] = Field([], description="Readings that were stored, but need a look.")

    def reject(self, remark: Remark) -> None:
        self.rejected_count += 1
        if len(self.rejected) < limits.LISTED_ROWS:
            self.rejected.append(remark)

    def warn(self, remark: Remark) -> None:
        if len(self.warnings) < limits.LISTED_ROWS:
            self.warnings.append(remark)

    def add(self, other: "Receipt") -> None:
        self.accepted += other.accepted
        self.duplicates += other.duplicates
        self.rejected_count += other.rejected_count
        self.rejected = sorted(self.rejected + other.rejected, key=lambda r: r.index)[: limits.LISTED_ROWS]
        self.warnings = sorted(self.warnings + other.warnings, key=lambda r: r.index)[: limits.LISTED_ROWS]


class ReceiptProblem(Receipt, ProblemDocument):
    """With the code `readings_rejected`, the good readings were stored, and the receipt's members are present."""


class PostedForecast(Forecast):
    warnings: list[Remark] = Field(description="Why the reading, though stored, needs a look.")


class ReadingStatus(StrEnum):
    USED = "used"
    OUTLIER = "outlier"
    SET_ASIDE = "set_aside"


class LogRow(BaseModel):
    cycle: float | None = Field(description="As posted.", examples=[80])
    capacity_ah: float = Field(examples=[1.565])
    measured_at: datetime | None
    rest_hours: float | None
    temperature_c: float | None
    depth_of_discharge: float | None
    bms_number: int
    age: float | None = Field(description="In the cohort's unit, across counter resets. Null when set aside.")
    status: ReadingStatus
    note: str | None = Field(description="Why it was set aside, or why its time was not believed.")
    received_at: datetime
