"""A swapped BMS starts a new counter in the same life. A swapped cell starts a new life under the same id."""

from datetime import UTC, datetime, timedelta
from enum import StrEnum
from itertools import count
from math import isnan

from pydantic import BaseModel, ConfigDict, Field, StrictBool
from sqlalchemy import Connection

from app import limits
from app.errors import Conflict, Invalid
from app.fields import EPOCH, Time
from app.pipeline.checks import is_possible_time
from app.pipeline.samples import hand_over, realign, sampled_period
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.prognostics.timeline import Reading, place
from app.storage import cells
from app.storage import measurements as log
from app.storage.cells import Cell


class Part(StrEnum):
    BMS = "bms"
    CELL = "cell"


class Swap(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"part": "bms"}]})

    part: Part = Field(description="`bms`: history continues on a new counter. `cell`: a new life starts.")
    swapped_at: Time | None = Field(
        None, description="Stored readings from this time on belong to the new part. By default, none does."
    )
    count_continues: StrictBool = Field(
        False, description="With `cell`: the BMS counts on, so the new cell's age starts at the old one's last cycle."
    )


def swap_part(connection: Connection, cell_id: str, swap: Swap) -> tuple[Cell, str | None]:
    """The cell now in service, and the id under which an old one was retired."""
    cell = cells.get(connection, cell_id, lock=True)
    readings = list(log.read_logs(connection, [cell.key]).get(cell.key, {}))
    last_swap = max([cell.installed_at or EPOCH, *cell.bms_swaps])
    if swap.swapped_at and not is_possible_time(swap.swapped_at, datetime.now(UTC)):
        raise Invalid("impossible_time", "swapped_at is in the future or before 2001. Give the time of the swap.")
    if swap.swapped_at and swap.swapped_at < last_swap:
        raise Conflict(
            "swap_out_of_order", f"A swap at {last_swap.isoformat()} is already declared. Give a later time."
        )
    sampled = sampled_period(connection, cell) or ()
    times = [*sampled, *(reading.measured_at for reading in readings if reading.measured_at)]
    swapped_at = swap.swapped_at or max([last_swap, *(time + timedelta(milliseconds=1) for time in times)])
    moving = [reading for reading in readings if reading.measured_at and reading.measured_at >= swapped_at]
    # A retry is harmless: it finds nothing from before the swap to keep apart, or finds the same time declared.
    staying = set(readings) - set(moving)
    samples_stay = any(time < swapped_at for time in sampled)
    if swap.swapped_at and swap.swapped_at in ([cell.installed_at] if swap.part is Part.CELL else cell.bms_swaps):
        staying, samples_stay = set(), False
    retired_id = None
    if swap.part is Part.CELL and (staying or samples_stay):
        last_cycle = place(staying, cell.cohort.age_unit).cursor.cycle
        counted = last_cycle if swap.count_continues and not isnan(last_cycle) else 0
        retired_id = _swap_cell(connection, cell, swap, swapped_at, counted, moving)
    elif swap.part is Part.BMS and (
        any(reading.bms_number == len(cell.bms_swaps) for reading in staying)
        or (samples_stay and last_swap < swapped_at and last_swap <= max(sampled))
    ):
        _swap_bms(connection, cell, swapped_at, moving)
    return cells.get(connection, cell_id), retired_id


def _swap_bms(connection: Connection, cell: Cell, swapped_at: datetime, moving: list[Reading]) -> None:
    cells.change(connection, cell.id, bms_swaps=[*cell.bms_swaps, swapped_at])
    moved = [reading._replace(bms_number=len(cell.bms_swaps) + 1) for reading in moving]
    update_cells(connection, [Change(cell, added=moved, removed=moving)])
    _realign_samples(connection, cells.get(connection, cell.id))


def _swap_cell(
    connection: Connection, old: Cell, swap: Swap, swapped_at: datetime, counted: float, moving: list[Reading]
) -> str:
    names = (f"{old.id[: limits.ID_LENGTH - 8]}~{life}" for life in count(1))
    retired_id = next(name for name in names if not cells.known_ids(connection, [name]))
    cells.change(connection, old.id, id=retired_id, retired=True, pack_id=None)
    cells.create_if_new(connection, [(old.id, old.cohort.id, old.pack_id)])
    cells.change(
        connection,
        old.id,
        rated_capacity_ah=old.own_rated_capacity_ah,
        eol_capacity_ah=old.own_eol_capacity_ah,
        method=old.own_method,
        params=old.own_params,
        installed_at=None if swapped_at == EPOCH else swapped_at,
        installed_at_cycle=counted,
        conditions=old.conditions,
        commissioned_at=swap.swapped_at if old.commissioned_at else None,
        predecessor_id=retired_id,
        predecessor_until=None if swap.swapped_at else datetime.now(UTC),
    )
    moved = [reading._replace(bms_number=0) for reading in moving]
    retired, new = cells.get(connection, retired_id), cells.get(connection, old.id)
    hand_over(connection, retired, new, swapped_at)
    update_cells(connection, [Change(retired, removed=moving), Change(new, added=moved)])
    _realign_samples(connection, retired, new)
    return retired_id


def _realign_samples(connection: Connection, *swapped: Cell) -> None:
    """A second update, since readings are made from samples against the log as the swap left it."""
    if sampled := [cell for cell in swapped if sampled_period(connection, cell)]:
        update_cells(connection, realign(connection, sampled))
