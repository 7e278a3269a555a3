"""From raw samples to readings."""

from sqlalchemy import Connection

from app.pipeline.samples.store import check_samples, store_samples
from app.pipeline.samples.upkeep import hand_over, realign, sampled_period
from app.pipeline.work import Change
from app.storage.cells import Cell

__all__ = ["check_samples", "hand_over", "realign", "renumber_cycles", "sampled_period", "store_samples"]


def renumber_cycles(connection: Connection, cell: Cell, cycles_before: float | None) -> Change:
    return realign(connection, [cell])[0]
