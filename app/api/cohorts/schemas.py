from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, StrictBool, model_validator

from app import limits
from app.api.patches import patch_of
from app.fields import Number, RatedCapacity, Words
from app.pipeline.params import ChosenParams, MethodName
from app.prognostics.timeline import AgeUnit

CUSTOMARY_EOL_SHARE = 0.8
LeadTime = Annotated[Number, Field(gt=0, le=100_000)]
Cycles = Annotated[Number, Field(ge=1, le=limits.CYCLE)]
Years = Annotated[Number, Field(ge=0.01, le=100)]


def customary_threshold(rated_capacity_ah: float) -> float:
    return round(CUSTOMARY_EOL_SHARE * rated_capacity_ah, 12)


def check_threshold(eol_capacity_ah: float, rated_capacity_ah: float) -> None:
    if eol_capacity_ah >= rated_capacity_ah:
        raise ValueError(f"eol_capacity_ah must be in Ah, and below the rated capacity of {rated_capacity_ah:g}")


class CohortSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"rated_capacity_ah": 2.0}]})

    rated_capacity_ah: RatedCapacity
    eol_capacity_ah: RatedCapacity | None = Field(None, description="The end of life. By default, 80 % of rated.")
    method: MethodName = "auto"
    params: ChosenParams = {}
    auto_learn: StrictBool = Field(True, description="Learn from the cohort's cells in the background.")
    age_unit: AgeUnit = Field(AgeUnit.CYCLES, description="In `days`, age comes from `measured_at`.")
    lead_time_cycles: LeadTime | None = Field(
        None, description="Raise `replace_soon` when the 90 % interval's lower bound comes within this many cycles."
    )
    lead_time_days: LeadTime | None = Field(None, description="The same in days, for cells whose readings have times.")
    description: Words | None = None
    rated_energy_wh: Annotated[Number, Field(ge=1e-6, le=1e10)] | None = Field(
        None, description="Needed for readings in `energy_wh`."
    )
    rated_cycle_life: Cycles | None = Field(
        None, description="From the datasheet. Forecasts allow for it being wrong by a factor of two."
    )
    rated_calendar_life_years: Years | None = Field(None, description="From the datasheet.")
    warranty_soh: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        None, description="The health that the warranty promises, as a share of rated: 0.7, not 70."
    )
    warranty_years: Years | None = Field(None, description="Counted from each cell's `commissioned_at`.")
    warranty_cycles: Cycles | None = Field(None, description="The warranty ends at whichever limit comes first.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.eol_capacity_ah is None:
            self.eol_capacity_ah = customary_threshold(self.rated_capacity_ah)
        check_threshold(self.eol_capacity_ah, self.rated_capacity_ah)
        if self.age_unit is AgeUnit.DAYS and self.lead_time_cycles:
            raise ValueError("a cohort that ages in days takes lead_time_days, not lead_time_cycles")
        return self


class CohortPatch(patch_of(CohortSettings, "CohortMembers", {"rated_cycle_life": 3000})):  # type: ignore[misc]
    """Only the members that are present change."""


class CohortInfo(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    cohort_id: str = Field(validation_alias="id", examples=["nasa"])
    description: str | None
    rated_capacity_ah: float = Field(examples=[2.0])
    eol_capacity_ah: float = Field(examples=[1.6])
    method: str = Field(examples=["auto"])
    params: dict[str, Any]
    auto_learn: bool
    age_unit: AgeUnit
    lead_time_cycles: float | None
    lead_time_days: float | None
    model_version: int = Field(description="How many times the cohort has learned.")
    created_at: datetime
    rated_energy_wh: float | None
    rated_cycle_life: float | None
    rated_calendar_life_years: float | None
    warranty_soh: float | None
    warranty_years: float | None
    warranty_cycles: float | None
