from datetime import date
from enum import StrEnum

from pydantic import BaseModel, Field

from app.prognostics.quantiles import MAX_LEVEL
from app.storage.paging import Paging


class Cover(StrEnum):
    COVERED = "covered"
    BREACHED = "breached"
    EXPIRED = "expired"
    UNKNOWN = "unknown"


class WarrantySort(StrEnum):
    PROBABILITY = "probability"
    ENDS_ON = "ends_on"
    CELL_ID = "cell_id"


class WarrantyQuery(BaseModel):
    sort: WarrantySort = Field(WarrantySort.PROBABILITY, description="`probability`: the likeliest breach first.")
    standing: Cover | None = None
    level: float = Field(0.9, gt=0, le=MAX_LEVEL)


class WarrantyPageQuery(WarrantyQuery, Paging):
    pass


class WarrantyRow(BaseModel):
    cell_id: str = Field(examples=["B0005"])
    pack_id: str | None
    standing: str = Field(description="`covered`, `breached`, `expired` or `unknown`.", examples=["covered"])
    probability: float | None = Field(description="Of a breach before the warranty ends.", examples=[0.12])
    soh: float | None
    age: float | None
    ends_at_age: float | None = Field(description="When the warranty ends, in the cohort's unit.")
    ends_on: date | None
    soh_at_end_lower: float | None = Field(description="Health when the warranty ends, for a covered cell.")
    soh_at_end_median: float | None
    soh_at_end_upper: float | None
    note: str | None = Field(description="Why the standing is unknown, or what had to be assumed.")


class Claims(BaseModel):
    expected: float = Field(examples=[4.2])
    lower: int
    upper: int


class Assumption(BaseModel):
    note: str
    cells: int


class Warranty(BaseModel):
    cohort_id: str
    warranty_soh: float = Field(description="The cohort's; or if it has none, its end-of-life threshold.")
    warranty_years: float | None
    warranty_cycles: float | None
    level: float
    cells: int = Field(description="In service. The next four add up to this.")
    breached: int = Field(description="Fell to `warranty_soh` before the warranty ended.")
    covered: int = Field(description="Still above it, and still under warranty at their latest reading.")
    expired: int = Field(description="Outlasted the warranty.")
    unknown: int = Field(description="Cannot be judged, and are left out of `claims`.")
    claims: Claims = Field(description="Those breached, and those of the covered that will be.")
    assumptions: list[Assumption] = Field(description="The notes of the cells that could be judged, each once.")
