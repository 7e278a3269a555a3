"""Single posts that arrive together share a transaction, and so one array step and one commit.

Sharing only ever answers a post as it would be answered alone. Any post that might wait, replay or fail goes alone.
"""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Engine

from app.api.auth import Caller
from app.api.measurements import service
from app.api.measurements.outcomes import count_readings
from app.api.measurements.service import Answer
from app.api.threads import WRITERS, CellTurns, in_thread
from app.errors import Conflict, Forbidden, Invalid, NotFound, Unauthorized
from app.pipeline.ingest import Entry
from app.pipeline.posted import Measurement, OnConflict
from app.pipeline.receipts import Receipt
from app.storage.forecasts import StoredForecast
from app.storage.keys import Grant
from app.storage.transactions import is_passing, transact

# The longest that posts wait for those ahead of them, which may be stuck behind a lock.
PATIENCE_SECONDS = 0.02
CELL_WAIT_SECONDS = 10

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Post:
    caller: Caller
    cell_id: str
    posted: Measurement
    on_conflict: OnConflict


class SinglePosts:
    """One app's single posts. While one transaction is under way, the posts that come gather for the next."""

    def __init__(self, engine: Engine, cell_turns: CellTurns) -> None:
        self._engine, self._cell_turns = engine, cell_turns
        self._gathered: list[Post] = []
        self._latest: asyncio.Task[Any] | None = None

    async def store(self, post: Post) -> Answer:
        if self._latest is None or self._latest.done():
            alone = asyncio.create_task(self._store_alone(post))
            self._latest = alone
            return await alone
        if not self._gathered:
            self._latest = asyncio.create_task(self._store_gathered(after=self._latest))
        row = len(self._gathered)
        self._gathered.append(post)
        answers: dict[int, Answer] = await asyncio.shield(self._latest)
        return answers.get(row) or await self._store_alone(post)

    async def _store_gathered(self, after: asyncio.Task[Any]) -> dict[int, Answer]:
        await asyncio.wait([after], timeout=PATIENCE_SECONDS)
        posts, self._gathered = self._gathered, []
        try:
            answers, receipt = await in_thread(WRITERS, lambda: transact(self._engine, _store_together, posts))
        except Exception as error:
            if is_passing(error):
                raise
            log.exception("a shared transaction failed, so its posts go alone")
            return {}
        count_readings(receipt)
        return answers

    async def _store_alone(self, post: Post) -> Answer:
        def store(connection: Connection, grant: Grant) -> tuple[StoredForecast, Receipt]:
            return service.post_one(connection, post.cell_id, post.posted, post.on_conflict, grant)

        try:
            async with self._cell_turns.turn([post.cell_id], CELL_WAIT_SECONDS):
                forecast, receipt = await post.caller.transact(store)
        except (Conflict, Invalid, NotFound):
            count_readings(Receipt(rejected_count=1))
            raise
        count_readings(receipt)
        return Answer(forecast, receipt.warnings)


def _store_together(connection: Connection, posts: Sequence[Post]) -> tuple[dict[int, Answer], Receipt]:
    def is_allowed(caller: Caller) -> bool:
        try:
            caller.check(connection)
        except (Unauthorized, Forbidden):
            return False
        return True

    entries = [
        Entry(post.cell_id, post.posted, row)
        for row, post in enumerate(posts)
        if post.on_conflict is OnConflict.REJECT and is_allowed(post.caller)
    ]
    return service.post_together(connection, entries)
