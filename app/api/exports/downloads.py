"""CSV downloads, a page at a time, so that neither memory nor a connection is held while a client reads."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from sqlalchemy import Connection, Engine

from app import limits
from app.api.paging import Page
from app.files.export import csv_lines
from app.storage.paging import Paging
from app.storage.transactions import read

Row = TypeVar("Row", bound=BaseModel)


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


def download(
    engine: Engine, name: str, row_type: type[Row], read_page: Callable[[Connection, Paging], Page[Row]], **fixed: str
) -> CsvResponse:
    """`fixed` are leading columns with one value throughout."""
    first = read(engine, read_page, Paging())  # now, while an error can still be the answer

    def rows(page: Page[Row]) -> Iterator[Row]:
        yield from page.data
        while page.next_cursor:
            page = read(engine, read_page, Paging(cursor=page.next_cursor))
            yield from page.data

    def chunks() -> Iterator[str]:
        lines = csv_lines([*fixed, *row_type.model_fields], (fixed | vars(row) for row in rows(first)))
        while chunk := "".join(islice(lines, limits.PAGE_ROWS)):
            yield chunk

    return CsvResponse(chunks(), headers={"Content-Disposition": f'attachment; filename="{name}.csv"'})
