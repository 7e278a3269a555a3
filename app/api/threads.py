"""How requests share the process, so that reads stay quick beside heavy work."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from contextvars import copy_context
from typing import Any, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from app.errors import Unavailable, busy

T = TypeVar("T")

# Apart, so that posts that wait for a locked cell can hold up no read. More threads only fight over the interpreter.
READERS, WRITERS = ThreadPoolExecutor(8, "read"), ThreadPoolExecutor(8, "write")

# A read gives up the interpreter some ten times, and beside heavy work waits a whole turn each time.
# Short turns slow many small requests by a tenth, so they last only as long as that work.
SHORT_TURN_SECONDS, USUAL_TURN_SECONDS = 0.0005, sys.getswitchinterval()


def in_thread(threads: ThreadPoolExecutor, work: Callable[[], T]) -> asyncio.Future[T]:
    return asyncio.get_running_loop().run_in_executor(threads, copy_context().run, work)


class HeavyWork:
    """One app's queues of heavy requests."""

    def __init__(self) -> None:
        self._slots: dict[str, asyncio.Semaphore] = {}
        self._running = 0

    @asynccontextmanager
    async def turn(self, queue: str, at_once: int, wait_seconds: float) -> AsyncIterator[None]:
        """Lets only a few heavy requests run at once, which bounds memory and leaves connections for reads."""
        slots = self._slots.setdefault(queue, asyncio.Semaphore(at_once))
        try:
            async with asyncio.timeout(wait_seconds):
                await slots.acquire()
        except TimeoutError:
            raise Unavailable("overloaded", f"Too many {queue} are waiting. Retry shortly.") from None
        self._count(+1)
        try:
            yield
        finally:
            self._count(-1)
            slots.release()

    def is_running(self) -> bool:
        return self._running > 0

    def is_full(self, queue: str) -> bool:
        return queue in self._slots and self._slots[queue].locked()

    def _count(self, change: int) -> None:
        self._running += change
        sys.setswitchinterval(SHORT_TURN_SECONDS if self._running else USUAL_TURN_SECONDS)


def taking_turns(queue: str, at_once: int, wait_seconds: float) -> Any:
    """`HeavyWork.turn`, as a route's dependency."""

    async def take_turn(request: Request) -> AsyncIterator[None]:
        async with request.app.state.heavy_work.turn(queue, at_once, wait_seconds):
            yield

    return Depends(take_turn)


class CellTurns:
    """Posts to the same cells queue here, in order, so that retries to a locked cell take one thread and not all."""

    def __init__(self) -> None:
        self._last_in_line: dict[str, asyncio.Future[None]] = {}

    @asynccontextmanager
    async def turn(self, cell_ids: Collection[str], wait_seconds: float) -> AsyncIterator[None]:
        ahead = {self._last_in_line[cell_id] for cell_id in cell_ids if cell_id in self._last_in_line}
        done = asyncio.get_running_loop().create_future()
        self._last_in_line.update(dict.fromkeys(cell_ids, done))
        try:
            if ahead and (await asyncio.wait(ahead, timeout=wait_seconds))[1]:
                raise busy()
            yield
        finally:
            done.set_result(None)
            for cell_id in cell_ids:
                if self._last_in_line.get(cell_id) is done:
                    del self._last_in_line[cell_id]


async def store_batch(request: Request, rows: Iterable[object], store: Callable[[], T]) -> T:
    """Run `store` in a thread, once the rows' cells and a place for heavy work are free."""
    named = (row.get("cell_id") for row in rows if isinstance(row, dict))
    cell_ids, state = {cell_id for cell_id in named if isinstance(cell_id, str)}, request.app.state
    async with state.cell_turns.turn(cell_ids, wait_seconds=20), state.heavy_work.turn("batches", 3, wait_seconds=60):
        return await run_in_threadpool(store)
