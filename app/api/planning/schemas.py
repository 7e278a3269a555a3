from datetime import date

from pydantic import BaseModel, Field

from app.api.forecasts.schemas import Bound, EolDate, Rul
from app.prognostics.quantiles import MAX_LEVEL
from app.prognostics.timeline import AgeUnit
from app.storage.forecasts import Status


class PlanQuery(BaseModel):
    periods: int = Field(12, ge=1, le=60)
    span: float | None = Field(
        None, gt=0, le=1e6, description="Plan by spans of this much age, not by month. Chosen for you without times."
    )
    as_of: date | None = Field(
        None,
        ge=date(2001, 1, 1),
        le=date(2200, 1, 1),
        description="Start with this day's month, and put all that is overdue in it. By default, the latest reading's.",
    )
    level: float = Field(0.9, gt=0, le=MAX_LEVEL, description="Of each interval.")
    confidence: float = Field(0.9, gt=0, le=MAX_LEVEL, description="The probability that the spares are enough.")


class Period(BaseModel):
    """Counts are of cells now living. Their replacements are not planned for."""

    month: str | None = Field(description="In a plan by month.", examples=["2026-03"])
    span_end: float | None = Field(description="In a plan by span: age from each cell's latest reading.")
    expected: float = Field(description="Ends of life in this period.", examples=[4.2])
    lower: int
    upper: int
    cumulative_expected: float = Field(description="Ends of life up to the end of this period.")
    cumulative_lower: int
    cumulative_upper: int
    spares: int = Field(description="Enough for those, at `confidence`. Add `to_replace` for cells already due.")


class Plan(BaseModel):
    cohort_id: str
    as_of: date | None = Field(description="Months count from this day. Null in a plan by span.")
    unit: AgeUnit = Field(description="Of `span_end`.")
    level: float
    confidence: float
    cells: int = Field(description="Living cells with a forecast.")
    end_of_life: int = Field(description="Cells at end of life and not yet retired or swapped.")
    warming_up: int = Field(description="Cells with no forecast yet, which the plan leaves out.")
    planned: int = Field(description="The `cells` that the periods count: those with no sensor fault.")
    to_replace: int = Field(description="Cells at end of life, less those `to_check`: the spares that are due now.")
    to_check: int = Field(description="Cells with a sensor fault or a doubtful end of life. No spare is counted.")
    periods: list[Period]


class PackStanding(BaseModel):
    pack_id: str = Field(examples=["P1"])
    status: Status = Field(description="`warming_up` until every cell in service has a forecast.")
    cells: int = Field(description="In service.")
    limiting_cell_id: str | None = Field(description="The likeliest to end first.", examples=["B0006"])
    limiting_probability: float | None = Field(examples=[0.71])
    replace_soon: bool = Field(description="Whether any of its cells is to be replaced soon.")
    flags: list[str] = Field(description="Those of its cells.")
    soh: float | None = Field(description="The lowest of its cells.")


class Pack(PackStanding):
    rul: Rul
    eol_date: EolDate | None = Field(description="Null unless its cells have timestamps.")


class PackRow(PackStanding):
    rul_unit: AgeUnit
    rul_lower: Bound
    rul_median: Bound
    rul_upper: Bound
    eol_date_lower: date | None
    eol_date_median: date | None
    eol_date_upper: date | None


class ConditionEffect(BaseModel):
    condition: str = Field(examples=["charge_c_rate"])
    value: str | None = Field(description="For a text: cells with this value are compared with the others.")
    low: float | None = Field(description="For a number: life at `high` is compared with life at `low`.")
    high: float | None
    cells: int = Field(description="Those with this value, or with any number.")
    life_ratio: float = Field(description="Below 1 is a shorter life.", examples=[0.72])
    lower: float
    upper: float
    clear: bool = Field(description="The interval leaves out 1.")


class ConditionEffects(BaseModel):
    cohort_id: str
    level: float = Field(description="The probability that all of the intervals hold together.")
    cells: int = Field(description="Those that were compared.")
    note: str = Field(description="How to read the effects, or why there are none.")
    effects: list[ConditionEffect] = Field(description="The most shortening first.")
