"""A reading as it is posted, before it is checked against its cell."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app import limits
from app.fields import Id, Number, Time

# Rounded, so that 0.1 + 0.2 and 0.3 are one cycle.
Cycle = Annotated[Number, Field(ge=0, le=limits.CYCLE), AfterValidator(lambda cycle: round(cycle, 6) + 0.0)]
_EXAMPLE = {"cycle": 80, "capacity_ah": 1.565, "measured_at": "2008-05-07T12:00:00Z", "cohort_id": "nasa"}


class Measurement(BaseModel):
    model_config = ConfigDict(extra="allow", json_schema_extra={"examples": [{**_EXAMPLE}]})  # type: ignore[dict-item]

    cycle: Cycle | None = Field(None, description="May be fractional. Required unless the cohort ages in days.")
    capacity_ah: Number | None = Field(
        None,
        ge=0,
        description="Discharge capacity, up to twice rated. Give exactly one of this, `soh_percent` and `energy_wh`.",
    )
    soh_percent: Number | None = Field(None, ge=0, description="Health in percent of rated: 92, not 0.92.")
    energy_wh: Number | None = Field(None, ge=0, description="Full energy. The cohort needs `rated_energy_wh`.")
    uncertainty_percent: Number | None = Field(
        None, ge=0, le=100, description="One standard deviation of this reading, in percent of rated."
    )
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

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if (self.capacity_ah, self.soh_percent, self.energy_wh).count(None) != 2:
            raise ValueError("give exactly one of capacity_ah, soh_percent and energy_wh")
        return self


class CellMeasurement(Measurement):
    model_config = ConfigDict(json_schema_extra={"examples": [{"cell_id": "B0005", **_EXAMPLE}]})  # type: ignore[dict-item]

    cell_id: Id


class OnConflict(StrEnum):
    REJECT = "reject"
    REPLACE = "replace"
