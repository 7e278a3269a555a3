from datetime import datetime
from enum import StrEnum
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field, SkipValidation

from app import limits
from app.api.forecasts.schemas import Forecast
from app.api.problems import ProblemDocument
from app.pipeline.posted import CellMeasurement, OnConflict
from app.pipeline.receipts import Receipt, Remark


class Batch(BaseModel):
    # Checked one by one later, so that a bad reading does not cost the good ones.
    measurements: list[SkipValidation[CellMeasurement]] = Field(max_length=limits.BATCH_READINGS)


OnConflictQuery = Annotated[OnConflict, Query(description="What to do with another value for a stored cycle.")]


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
    soh_percent: float | None = Field(description="As posted. `capacity_ah` is then worked out from the rating.")
    energy_wh: float | None = Field(description="As posted. `capacity_ah` is then worked out from the rating.")
    uncertainty_percent: float | None
