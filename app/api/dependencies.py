"""What routes ask for by type."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request
from sqlalchemy import Engine

from app.api.json_route import JsonRoute
from app.fields import Id
from app.prognostics.quantiles import MAX_LEVEL


def router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=JsonRoute)


async def _engine(request: Request) -> Engine:
    engine: Engine = request.app.state.engine
    return engine


Database = Annotated[Engine, Depends(_engine)]
CellId = Annotated[Id, Path(examples=["B0005"])]
CohortId = Annotated[Id, Path(examples=["nasa"])]
Level = Annotated[float, Query(gt=0, le=MAX_LEVEL, description="The probability that the interval holds the truth.")]
