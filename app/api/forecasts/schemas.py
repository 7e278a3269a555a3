from datetime import date, datetime
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from app.api.warranty.schemas import WarrantyRow
from app.prognostics.flags import Flag
from app.prognostics.timeline import AgeUnit
from app.storage.curves import FAULT_FLAGS
from app.storage.forecasts import Status

Bound = Annotated[float | None, Field(description="Null while warming up or beyond the horizon; 0 at end of life.")]


class Basis(StrEnum):
    COLD_START = "cold_start"
    COHORT = "cohort"


class Rul(BaseModel):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"unit": "cycles", "level": 0.9, "lower": 24.0, "median": 41.5, "upper": 88.0}]}
    )

    unit: AgeUnit
    level: float
    lower: Bound
    median: Bound
    upper: Bound


class EolDate(BaseModel):
    lower: date | None = Field(examples=["2008-05-16"])
    median: date | None = Field(examples=["2008-05-21"])
    upper: date | None = Field(examples=["2008-06-03"])


class Standing(BaseModel):
    """Where a cell stands."""

    cell_id: str = Field(examples=["B0005"])
    cycle: float | None = Field(description="Of the latest reading, counted on across resets.", examples=[80])
    age: float | None = Field(description="The same, in the cohort's unit. RUL counts from here.", examples=[80])
    method: str = Field(examples=["auto"])
    status: Status = Field(examples=["ok"])
    basis: Basis = Field(description="Whether the forecast uses what the cell's cohort has learned.")
    model_version: int | None = Field(description="Of the cohort's model; null from cold start.")
    capacity_ah: float | None = Field(description="The latest reading.", examples=[1.565])
    measured_at: datetime | None = Field(description="Its time.", examples=["2008-05-07T12:00:00Z"])
    soh: float | None = Field(description="Share of rated, without what a rest gave back.", examples=[0.78])
    regenerating: bool = Field(examples=[False])
    replace_soon: bool = Field(
        description="The lower bound came within the cohort's lead time, and that warning stands.", examples=[False]
    )
    end_of_life_age: float | None = Field(description="When it crossed the threshold, if it has.")
    doubtful: bool = Field(description="That end of life may be a fault of measurement.", examples=[False])
    flags: list[str] = Field(
        description="An open list of what needs a look, such as `frozen` or `fast_fade`.", examples=[[]]
    )


class FlagInfo(BaseModel):
    flag: str = Field(examples=["frozen"])
    explanation: str = Field(description="What it means, and what to check.")
    sensor_fault: bool = Field(description="A cell with such a flag is not counted as a spare to order.")

    @classmethod
    def of(cls, flag: Flag) -> "FlagInfo":
        return cls(flag=flag, explanation=flag.explanation, sensor_fault=flag in FAULT_FLAGS)


class Forecast(Standing):
    rul: Rul
    eol_date: EolDate | None = Field(description="From the cell's pace of use. Null without timestamps.")


class IssuedForecast(BaseModel):
    cycle: float | None
    age: float
    method: str
    basis: Basis
    model_version: int | None
    soh: float
    eol_capacity_ah: float = Field(description="The threshold that it was issued for.")
    rul_lower: Bound
    rul_median: Bound
    rul_upper: Bound
    issued_at: datetime


class Quantile(BaseModel):
    probability: float = Field(examples=[0.05])
    rul: Bound


class Distribution(BaseModel):
    unit: AgeUnit
    quantiles: list[Quantile] = Field(description="Empty while warming up.")


class Risk(BaseModel):
    probability: float | None = Field(
        description="Of reaching end of life. Null while warming up, or for a date without timestamps.", examples=[0.27]
    )


class HealthPoint(BaseModel):
    age: float
    health_ah: float


class BandPoint(BaseModel):
    age: float
    lower_ah: float
    median_ah: float
    upper_ah: float


class CapacityBand(BaseModel):
    unit: AgeUnit
    level: float
    eol_capacity_ah: float
    past: list[HealthPoint] = Field(description="Underlying health as it was estimated at the time.")
    projected: list[BandPoint] = Field(
        description="The forecast of health. Each curve meets the threshold at its bound of the RUL."
    )


class HealthInterval(BaseModel):
    """Shares of rated capacity. Null while the cell is warming up."""

    level: float
    lower: float | None = Field(examples=[0.84])
    median: float | None = Field(examples=[0.88])
    upper: float | None = Field(examples=[0.91])


class HealthForecast(BaseModel):
    age: float | None = Field(description="Null only for a date, while the cell is warming up.", examples=[2000])
    at: date | None = Field(description="From the cell's pace of use. Null without timestamps.")
    unit: AgeUnit
    soh: HealthInterval


class CurvePoint(BaseModel):
    age: float
    soh: float


class SiblingCurve(BaseModel):
    cell_id: str
    ended: bool
    points: list[CurvePoint]


class Explanation(BaseModel):
    cell_id: str
    unit: AgeUnit
    rests_on: str = Field(
        description="An open set: `own_readings`, `finished_siblings`, `living_siblings`, `datasheet`, "
        "`other_fleets`, `end_of_life` or `nothing_yet`.",
        examples=["living_siblings"],
    )
    rests_on_text: str
    readings: int
    loss_per_year: float | None = Field(
        description="The recent slope of health, as a share of rated. Null without timestamps, under a sensor fault, "
        "or until it stands out from the noise."
    )
    loss_per_100_cycles: float | None = Field(description="Null in a `days` cohort.")
    sibling_loss_per_year: float | None = Field(description="The median of the living `siblings`.")
    sibling_loss_per_100_cycles: float | None
    soh_per_10_c: float | None = Field(description="The share of capacity that 10 °C more gives back, near 25 °C.")
    datasheet_life: float | None = Field(description="In `unit`: the cycle or calendar life, whichever comes first.")
    forecast_life: float | None = Field(description="Age at end of life: the median forecast, or the fact.")
    lead_time_applies: bool | None = Field(description="False if it is in days and there are no times. Null with none.")
    warranty: WarrantyRow | None = Field(description="Null if the cohort has none, or the cell is retired.")
    flags: list[FlagInfo]
    siblings: list[SiblingCurve] = Field(description="Up to 20 other cells of the cohort.")
