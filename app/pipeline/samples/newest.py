"""A cell's newest sample, which shows a user that samples arrive, and in which units."""

from datetime import datetime, timedelta

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.fields import EPOCH
from app.pipeline.samples.packing import unpack
from app.prognostics.samples.records import BLANK_REAL, BLANK_WHOLE
from app.storage import samples as store
from app.storage.cells import Cell


class LastSample(BaseModel):
    measured_at: datetime
    current_a: float | None = Field(description="As it was sent.", examples=[-42.5])
    soc_percent: float | None = Field(examples=[81])


def last_sample(connection: Connection, cell: Cell) -> LastSample | None:
    head = store.read_heads(connection, [cell.key]).get(cell.key)
    if not (head and head.last_block and head.last_block.samples):
        return None
    time_ms, current_a, soc, *_ = unpack(head.last_block.samples)[-1].tolist()
    return LastSample(
        measured_at=EPOCH + timedelta(milliseconds=time_ms),
        current_a=None if current_a == BLANK_REAL else float(f"{current_a:.6g}"),  # stored in single precision
        soc_percent=None if soc == BLANK_WHOLE else soc / 100,
    )
