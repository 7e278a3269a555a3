"""Stores posted samples, and hands the readings that they complete to the pipeline."""

from collections.abc import Iterable, Sequence

from sqlalchemy import Connection

from app.pipeline.isolating import store_apart
from app.pipeline.receipts import Receipt
from app.pipeline.samples.admission import Delivery, create_cells, deliver
from app.pipeline.samples.blocks import Merge, Writes, first_head
from app.pipeline.samples.posted import Arrivals, Unchecked, parse, remark
from app.pipeline.samples.readings import SAMPLE_FLAGS, follow
from app.pipeline.update import update_cells
from app.prognostics.samples.records import DAY_MS
from app.storage import cells
from app.storage import samples as store
from app.storage.cells import Cell
from app.storage.keys import Grant


def store_samples(connection: Connection, rows: Iterable[Unchecked], grant: Grant, retention_days: float) -> Receipt:
    """The good rows are stored, whatever the others hold. Call it last in a transaction, and once.

    A sample is too late only by what its cell held before this call, so the rows may span any time in any order.
    """
    receipt, retention_ms = Receipt(), round(retention_days * DAY_MS)
    parsed = parse(rows, receipt)
    receipt.add(store_apart(connection, parsed, lambda some: _store(connection, some, grant, retention_ms)))
    return receipt


def _store(connection: Connection, parsed: Sequence[Arrivals], grant: Grant, retention_ms: int) -> Receipt:
    receipt, created = Receipt(), create_cells(connection, parsed, grant.reach)
    deliveries = deliver(connection, parsed, grant.reach, receipt)
    heads = store.read_heads(connection, [cell.key for cell, _ in deliveries])
    writes, merged = Writes(connection), []
    for cell, delivery in deliveries:
        head = heads.get(cell.key) or first_head(cell)
        delivery.screen_times(cell, head, retention_ms, receipt)
        delivery.screen_values(cell.rated_capacity_ah, receipt)
        if len(delivery.samples):
            merge = Merge(writes, head)
            merge.fit_rating(cell.rated_capacity_ah)
            merge.take(delivery.samples)
            merged.append((cell, delivery, merge))
    writes.flush()
    if unused := created - {cell.id for cell, _, _ in merged}:
        cells.remove_unused(connection, unused)
    for _, _, merge in merged:
        head = merge.head
        if head.oldest_block_ms and head.oldest_block_ms < head.newest_ms - retention_ms:
            store.expire(connection, head, head.newest_ms - retention_ms)
    store.save_heads(connection, [merge.head for _, _, merge in merged])

    news = [
        (cell, None if merge.rewrote_legs else merge.new_legs)
        for cell, _, merge in merged
        if merge.new_legs or merge.rewrote_legs or cell.key not in heads
    ]
    if changes := follow(connection, news):
        update_cells(connection, changes)
    store.mark_seen(connection, [merge.head for _, _, merge in merged])
    for cell, delivery, merge in merged:
        _report(cell, delivery, merge, receipt)
    return receipt


def check_samples(rows: Iterable[Unchecked], rated_capacity_ah: float) -> Receipt:
    """What `store_samples` would make of the rows' values, with no database."""
    receipt = Receipt()
    for arrivals in parse(rows, receipt):
        delivery = Delivery.of(arrivals)
        delivery.screen_values(rated_capacity_ah, receipt)
        receipt.accepted += len(delivery.samples)
    receipt.add(Receipt())  # puts the remarks in order
    return receipt


def _report(cell: Cell, delivery: Delivery, merge: Merge, receipt: Receipt) -> None:
    receipt.accepted += merge.added
    receipt.duplicates += len(delivery.samples) - merge.added
    if merge.disputed_ms:
        place = delivery.places[int((delivery.samples["time_ms"] == merge.disputed_ms).argmax())]
        detail = "Two different samples have this time, and one is kept. Stamp samples to the millisecond."
        receipt.warn(remark(place, "same_time", detail))
    for flag in SAMPLE_FLAGS:
        if flag in cell.flags:
            detail = f"Stored, but '{cell.id}' is flagged. {flag.explanation}"
            receipt.warn(remark(delivery.places[-1], flag, detail))
