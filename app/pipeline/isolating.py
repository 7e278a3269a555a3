"""No row may fail another, even through a fault of ours: a batch that fails is stored in halves."""

import logging
from collections.abc import Sequence

from sqlalchemy import Connection

from app.errors import Problem
from app.pipeline.ingest import Entry, Ingestion
from app.pipeline.posted import OnConflict
from app.pipeline.receipts import Receipt
from app.storage.keys import Grant
from app.storage.transactions import is_passing, lost_a_race

# Enough to find a few bad rows in the largest batch. Past it the fault is not in the rows, and the request fails.
MOST_FAILURES = 60
_FAULT = "The service failed on this reading, and its log has the cause. Keep the reading, and report the fault."

log = logging.getLogger(__name__)


def ingest_apart(connection: Connection, entries: Sequence[Entry], on_conflict: OnConflict, grant: Grant) -> Receipt:
    receipt, parts, failures = Receipt(), [entries], 0
    while parts:
        part = parts.pop()
        try:
            with connection.begin_nested():
                stored = Ingestion(connection, part, on_conflict, grant).receipt
        except Exception as error:
            failures += 1
            if is_passing(error) or lost_a_race(error) or isinstance(error, Problem) or failures > MOST_FAILURES:
                raise
            if len(part) > 1:
                by_cell = sorted(part, key=lambda entry: entry.cell_id)
                parts += by_cell[len(part) // 2 :], by_cell[: len(part) // 2]
                continue
            log.exception("a reading of %s could not be stored", part[0].cell_id)
            receipt.reject(part[0].remark("internal_error", _FAULT))
        else:
            receipt.add(stored)
    return receipt
