from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

from app.fields import Id, RatedCapacity
from app.pipeline.params import ChosenParams, MethodName
from app.storage.cells import Cell


class CellSettings(BaseModel):
    """What is left out follows the cohort."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"cohort_id": "nasa", "pack_id": "P1"}]})

    cohort_id: Id
    pack_id: Id | None = None
    rated_capacity_ah: RatedCapacity | None = None
    eol_capacity_ah: RatedCapacity | None = Field(None, description="By default, the cohort's share of rated.")
    method: MethodName | None = None
    params: ChosenParams | None = None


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

    @classmethod
    def of(cls, cell: Cell) -> Self:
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
        )


class SwapResult(BaseModel):
    cell: CellInfo
    retired_cell_id: str | None = Field(description="Where the old cell's life is kept.", examples=["B0005~1"])
