from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Connection

from app import limits
from app.api.patches import patch_of
from app.fields import Id, Number, PastTime, RatedCapacity, Words
from app.pipeline.params import ChosenParams, MethodName
from app.pipeline.samples.newest import LastSample, last_sample
from app.storage.cells import Cell

_ConditionName = Annotated[Words, Field(min_length=1, max_length=64)]
Conditions = Annotated[
    dict[_ConditionName, Annotated[Number, Field(ge=-1e12, le=1e12)] | Annotated[Words, Field(max_length=64)]],
    Field(max_length=limits.CONDITIONS, examples=[{"charge_c_rate": 1.5, "site": "north"}]),
]


class CellSettings(BaseModel):
    """What is left out follows the cohort."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"cohort_id": "nasa", "pack_id": "P1"}]})

    cohort_id: Id
    pack_id: Id | None = None
    rated_capacity_ah: RatedCapacity | None = None
    eol_capacity_ah: RatedCapacity | None = Field(None, description="By default, the cohort's share of rated.")
    method: MethodName | None = None
    params: ChosenParams | None = None
    commissioned_at: PastTime | None = Field(
        None, description="When it entered service. Age in days and the warranty count from here."
    )
    cycles_before_samples: Annotated[Number, Field(ge=0, le=100_000)] | None = Field(
        None, description="Equivalent full cycles that it had done before its first sample."
    )
    conditions: Conditions | None = Field(None, description="How it is used. The cohort learns their effect on life.")


class CellPatch(patch_of(CellSettings, "CellMembers", {"pack_id": "P1"})):  # type: ignore[misc]
    """Only the members that are present change."""


class CellInfo(BaseModel):
    """The settings in force, whether the cell's own or its cohort's."""

    cell_id: str = Field(examples=["B0005"])
    cohort_id: str = Field(examples=["nasa"])
    pack_id: str | None
    rated_capacity_ah: float = Field(examples=[2.0])
    eol_capacity_ah: float = Field(examples=[1.6])
    method: str = Field(examples=["auto"])
    params: dict[str, Any]
    retired: bool
    installed_at: datetime | None = Field(description="When it took the place of another cell, if known.")
    bms_number: int = Field(description="How many BMS swaps have been declared.")
    commissioned_at: datetime | None
    cycles_before_samples: float | None
    conditions: dict[str, float | str]
    last_sample: LastSample | None = Field(description="The newest sample, if it is fed by samples.")

    @classmethod
    def of(cls, connection: Connection, cell: Cell) -> Self:
        return cls(
            cell_id=cell.id,
            cohort_id=cell.cohort.id,
            pack_id=cell.pack_id,
            rated_capacity_ah=cell.rated_capacity_ah,
            eol_capacity_ah=cell.eol_capacity_ah,
            method=cell.method,
            params=cell.params,
            retired=cell.retired,
            installed_at=cell.installed_at,
            bms_number=len(cell.bms_swaps),
            commissioned_at=cell.commissioned_at,
            cycles_before_samples=cell.cycles_before_samples,
            conditions=cell.conditions,
            last_sample=last_sample(connection, cell),
        )


class SwapResult(BaseModel):
    cell: CellInfo
    retired_cell_id: str | None = Field(description="Where the old cell's life is kept.", examples=["B0005~1"])
