"""No row may fail another, even through a fault of ours: a batch that fails is stored in halves."""

import logging
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from sqlalchemy import Connection

from app.errors import Problem
from app.pipeline.receipts import Receipt, Remark
from app.storage.transactions import is_passing, lost_a_race

# Enough to find a few bad rows in the largest batch. Past it the fault is not in the rows, and the request fails.
MOST_FAILURES = 60
_FAULT = "The service failed on this row, and its log has the cause. Keep the row, and report the fault."

log = logging.getLogger(__name__)


class Part(Protocol):
    """Rows of one cell, which are stored or fail together."""

    @property
    def cell_id(self) -> str: ...

    @property
    def places(self) -> Sequence[tuple[int, int | None]]:
        """Each row's index, and its line in a file."""


P = TypeVar("P", bound=Part)


def store_apart(connection: Connection, parts: Sequence[P], store: Callable[[Sequence[P]], Receipt]) -> Receipt:
    receipt, waiting, failures = Receipt(), [parts], 0
    while waiting:
        some = waiting.pop()
        try:
            with connection.begin_nested():
                stored = store(some)
        except Exception as error:
            failures += 1
            if is_passing(error) or lost_a_race(error) or isinstance(error, Problem) or failures > MOST_FAILURES:
                raise
            if len(some) > 1:
                by_cell = sorted(some, key=lambda part: part.cell_id)
                waiting += by_cell[len(some) // 2 :], by_cell[: len(some) // 2]
                continue
            log.exception("a row of %s could not be stored", some[0].cell_id)
            for index, line in some[0].places:
                receipt.reject(Remark(index=index, line=line, code="internal_error", detail=_FAULT))
        else:
            receipt.add(stored)
    return receipt
