"""What follows for a cell's samples when its settings change, or when it or its BMS is swapped."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Connection

from app.fields import EPOCH
from app.pipeline.samples.blocks import Merge, Writes, first_head
from app.pipeline.samples.packing import unpack
from app.pipeline.samples.progress import Progress
from app.pipeline.samples.readings import follow
from app.pipeline.work import Change
from app.prognostics.samples.records import LEG
from app.storage import samples as store
from app.storage.cells import Cell
from app.storage.samples import Block


def realign(connection: Connection, cells: Iterable[Cell]) -> list[Change]:
    """For each locked cell, the edit to its log that its rating, `cycles_before_samples` and BMS swaps call for."""
    by_key = {cell.key: cell for cell in cells}
    progress = store.read_progress(connection, by_key)
    stale = [key for key, stored in progress.items() if Progress.load(stored, by_key[key]) is None]
    changes = {key: Change(cell) for key, cell in by_key.items()}
    if stale:
        heads, writes = store.read_heads(connection, stale), Writes(connection)
        for key, head in heads.items():
            Merge(writes, head).fit_rating(by_key[key].rated_capacity_ah)
        store.save_heads(connection, list(heads.values()))
        changes |= {change.cell.key: change for change in follow(connection, [(by_key[key], None) for key in stale])}
    return list(changes.values())


def sampled_period(connection: Connection, cell: Cell) -> tuple[datetime, datetime] | None:
    """About when the cell's samples begin, and just when they end."""
    period = store.period(connection, cell.key)
    return period and (EPOCH + timedelta(milliseconds=period[0]), EPOCH + timedelta(milliseconds=period[1]))


def hand_over(connection: Connection, retired: Cell, new: Cell, swapped_at: datetime) -> None:
    """Give the samples from the time of a swap on to the new cell. Both then need `realign`."""
    swapped_ms = round(swapped_at.timestamp() * 1000)
    head = store.read_heads(connection, [retired.key]).get(retired.key)
    if head is None or head.newest_ms < swapped_ms:
        return
    writes = Writes(connection)
    old_merge, new_merge = Merge(writes, head), Merge(writes, first_head(new))
    moving = store.take_blocks(connection, retired.key, swapped_ms)
    old_merge.rewind(moving[0].counter)
    for block in moving:
        if block.samples:
            samples = unpack(block.samples)
            old_merge.take(samples[samples["time_ms"] < swapped_ms])
            new_merge.take(samples[samples["time_ms"] >= swapped_ms])
        else:
            _share_legs(block, swapped_ms, old_merge, new_merge)
        writes.flush()
    store.move_made(connection, retired.key, new.key, swapped_at)
    store.save_heads(connection, [old_merge.head, new_merge.head])
    store.save_progress(connection, [(retired.key, None)])


def _share_legs(expired: Block, swapped_ms: int, old: Merge, new: Merge) -> None:
    legs = np.frombuffer(expired.legs, LEG)
    is_old = legs["ended_ms"] < swapped_ms
    if expired.first_ms < swapped_ms:
        old.keep_expired(expired._replace(last_ms=swapped_ms - 1, legs=legs[is_old].tobytes()))
    new.keep_expired(expired._replace(first_ms=max(expired.first_ms, swapped_ms), legs=legs[~is_old].tobytes()))
