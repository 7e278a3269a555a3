"""How requests share the process, so that reads stay quick beside heavy work."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

from fastapi import Depends, Request

from app.errors import Unavailable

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
        self.slots: dict[str, asyncio.Semaphore] = {}
        self._running = 0

    def count(self, change: int) -> None:
        self._running += change
        sys.setswitchinterval(SHORT_TURN_SECONDS if self._running else USUAL_TURN_SECONDS)


def taking_turns(queue: str, at_once: int, wait_seconds: float) -> Any:
    """Lets only a few heavy requests run at once, which bounds memory and leaves connections for reads."""

    async def take_turn(request: Request) -> AsyncIterator[None]:
        heavy: HeavyWork = request.app.state.heavy_work
        slots = heavy.slots.setdefault(queue, asyncio.Semaphore(at_once))
        try:
            async with asyncio.timeout(wait_seconds):
                await slots.acquire()
        except TimeoutError:
            raise Unavailable("overloaded", f"Too many {queue} are waiting. Retry shortly.") from None
        heavy.count(+1)
        try:
            yield
        finally:
            heavy.count(-1)
            slots.release()

    return Depends(take_turn)
