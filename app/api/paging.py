"""Lists as routes take and answer them."""

from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field

from app.storage.paging import Paging

T = TypeVar("T")


class Page(BaseModel, Generic[T]):
    data: list[T]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page. Null on the last.")

    @classmethod
    def model_parametrized_name(cls, params: tuple[Any, ...]) -> str:
        return f"{params[0].__name__}Page"


async def _paging(paging: Annotated[Paging, Query()]) -> Paging:
    return paging


PagingQuery = Annotated[Paging, Depends(_paging)]
