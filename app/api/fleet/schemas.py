from datetime import date, datetime
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field

from app import limits
from app.api.forecasts.schemas import Bound, Standing
from app.fields import Id, Words
from app.prognostics.flags import Flag
from app.prognostics.quantiles import MAX_LEVEL, PROBABILITIES
from app.prognostics.timeline import AgeUnit
from app.storage.forecasts import Status
from app.storage.paging import Paging


class Sort(StrEnum):
    RUL = "rul"
    SOH = "soh"
    CELL_ID = "cell_id"
    ATTENTION = "attention"


class FleetQuery(BaseModel):
    cohort_id: Id | None = None
    pack_id: Id | None = None
    status: Status | None = None
    replace_soon: bool | None = None
    flagged: bool | None = Field(None, description="Whether the cell is in service and has any flag.")
    flag: Flag | None = Field(None, description="Only cells in service with this flag.")
    search: Words | None = Field(None, description="Part of a cell's id, in any case.")
    silent_for_hours: float | None = Field(
        None, ge=0, le=1e6, description="Only living cells with no reading or sample for this long."
    )
    within: float | None = Field(None, ge=0, le=1e9, description="Gives `probability` for this span of age.")
    by: date | None = Field(None, description="Gives `probability` for the end of this day.")
    min_probability: float | None = Field(
        None, ge=PROBABILITIES[0], le=1, description="With `within` or `by`: only cells at least this likely to end."
    )
    sort: Sort = Field(
        Sort.RUL,
        description="`rul`: those at end of life, then by median RUL. `attention`: those to replace soon, then the "
        "flagged, the other living and the ended. `cell_id` is the order that new readings do not change.",
    )
    level: float = Field(0.9, gt=0, le=MAX_LEVEL)


class FleetPageQuery(FleetQuery, Paging):
    pass


class FleetRow(Standing):
    cohort_id: str = Field(examples=["nasa"])
    pack_id: str | None
    rul_unit: AgeUnit
    rul_lower: Bound
    rul_median: Bound
    rul_upper: Bound
    eol_date_lower: date | None
    eol_date_median: date | None
    eol_date_upper: date | None
    probability: float | None = Field(description="Of reaching end of life by `within` or `by`.")
    last_seen_at: datetime | None = Field(description="The latest reading's or sample's time, or else its arrival.")


class ExportedRow(FleetRow):
    """With the latest reading just as it was posted, so that importing it again adds nothing."""

    bms_number: int | None
    depth_of_discharge: float | None
    flags: str  # type: ignore[assignment]  # a spreadsheet has no lists


class HealthBin(BaseModel):
    soh_from: float = Field(examples=[0.9])
    soh_to: float = Field(examples=[0.92])
    cells: int


class Counts(BaseModel):
    cohort_id: str
    cells: int
    warming_up: int
    ok: int
    end_of_life: int
    retired: int
    replace_soon: int = Field(description="Those `ok` with a standing `replace_soon` warning.")
    flagged: int = Field(description="Those in service with any flag.")
    flag_counts: dict[str, int] = Field(description="The same for each flag that occurs.", examples=[{"frozen": 2}])
    attention: int = Field(description="Those at end of life, to replace soon or flagged, each counted once.")
    healthy: int = Field(description="Those `ok` that need no attention.")
    to_replace: int = Field(description="Those at end of life, less those `to_check`: the spares that are due now.")
    to_check: int = Field(description="Those in service with a sensor fault or a doubtful end of life.")
    lead_time_not_applied: int = Field(
        description="Those `ok` to which `lead_time_days` cannot be applied, since their readings have no times."
    )


class Summary(Counts):
    silent: int = Field(description="Those living with no reading or sample for `silent_for_hours`.")
    soh_p05: float | None = Field(
        description="Health of the cells in service whose sensor is sound, at this percentile."
    )
    soh_median: float | None
    soh_p95: float | None
    soh_histogram: list[HealthBin] = Field(description="Bins that hold no cell are left out.")


class CohortOverview(Counts):
    description: str | None
    age_unit: AgeUnit
    has_lead_time: bool
    has_warranty: bool
    soh_median: float | None = Field(description="Of the cells in service whose sensor is sound.")
    soh_lowest: float | None
    next_rul_median: float | None = Field(description="The shortest median RUL of a living cell, in `age_unit`.")
    last_seen_at: datetime | None = Field(description="The latest of any cell.")


class Retirement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    cell_ids: list[Id] = Field(min_length=1, max_length=limits.PAGE_ROWS, examples=[["B0005", "B0006"]])
    retired: bool = Field(True, description="False returns them to service.")


class Retired(BaseModel):
    cell_ids: list[str] = Field(description="Those that changed.")
