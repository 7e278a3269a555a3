"""What routes ask for by type."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Depends, Path, Query, Request
from sqlalchemy import Engine

from app.errors import Unavailable
from app.fields import Id
from app.prognostics.quantiles import MAX_LEVEL
from app.web.bodies import JsonRoute


def router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=JsonRoute)


async def _engine(request: Request) -> Engine:
    engine: Engine = request.app.state.engine
    return engine


def taking_turns(queue: str, at_once: int, wait_seconds: float) -> Any:
    """Lets only a few heavy requests run at once, which bounds memory and leaves connections for reads."""

    async def take_turn(request: Request) -> AsyncIterator[None]:
        slots = request.app.state.queues.setdefault(queue, anyio.Semaphore(at_once))
        try:
            with anyio.fail_after(wait_seconds):
                await slots.acquire()
        except TimeoutError:
            raise Unavailable("overloaded", f"Too many {queue} are waiting. Retry shortly.") from None
        try:
            yield
        finally:
            slots.release()

    return Depends(take_turn)


Database = Annotated[Engine, Depends(_engine)]
CellId = Annotated[Id, Path(examples=["B0005"])]
CohortId = Annotated[Id, Path(examples=["nasa"])]
Level = Annotated[float, Query(gt=0, le=MAX_LEVEL, description="The probability that the interval holds the truth.")]
