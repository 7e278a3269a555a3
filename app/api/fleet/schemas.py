from datetime import date, datetime
from enum import StrEnum

from pydantic import BaseModel, Field

from app.api.forecasts.schemas import Bound, Standing
from app.fields import Id, Words
from app.prognostics.quantiles import MAX_LEVEL, PROBABILITIES
from app.prognostics.timeline import AgeUnit
from app.storage.forecasts import Status
from app.storage.paging import Paging


class Sort(StrEnum):
    RUL = "rul"
    SOH = "soh"
    CELL_ID = "cell_id"


class FleetQuery(BaseModel):
    cohort_id: Id | None = None
    pack_id: Id | None = None
    status: Status | None = None
    replace_soon: bool | None = None
    search: Words | None = Field(None, description="Part of a cell's id, in any case.")
    silent_for_hours: float | None = Field(
        None, ge=0, le=1e6, description="Only living cells with no reading for this long."
    )
    within: float | None = Field(None, ge=0, le=1e9, description="Gives `probability` for this span of age.")
    by: date | None = Field(None, description="Gives `probability` for the end of this day.")
    min_probability: float | None = Field(
        None, ge=PROBABILITIES[0], le=1, description="With `within` or `by`: only cells at least this likely to end."
    )
    sort: Sort = Field(Sort.RUL, description="`rul`: those at end of life, then by median RUL.")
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
    last_seen_at: datetime | None = Field(description="The latest reading's time, or else when it arrived.")


class ExportedRow(FleetRow):
    """With the latest reading just as it was posted, so that importing it again adds nothing."""

    bms_number: int | None
    depth_of_discharge: float | None


class HealthBin(BaseModel):
    soh_from: float = Field(examples=[0.9])
    soh_to: float = Field(examples=[0.92])
    cells: int


class Summary(BaseModel):
    cohort_id: str
    cells: int
    warming_up: int
    ok: int
    end_of_life: int
    retired: int
    replace_soon: int = Field(description="Those `ok` whose lower bound is within the lead time.")
    silent: int = Field(description="Those living with no reading for `silent_for_hours`.")
    soh_p05: float | None = Field(description="Health of the cells in service, at this percentile.")
    soh_median: float | None
    soh_p95: float | None
    soh_histogram: list[HealthBin] = Field(description="Bins that hold no cell are left out.")
