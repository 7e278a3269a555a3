"""CSV downloads, a page at a time, so that neither memory nor a connection is held while a client reads."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from sqlalchemy import Connection, Engine

from app import limits
from app.db.engine import reading
from app.tables.export import csv_lines
from app.web.paging import Page, Paging, every_row

Row = TypeVar("Row", bound=BaseModel)


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


def download(
    engine: Engine, name: str, row_type: type[Row], read_page: Callable[[Connection, Paging], Page[Row]], **fixed: str
) -> CsvResponse:
    """`fixed` are leading columns with one value throughout."""

    def read(paging: Paging) -> Page[Row]:
        with reading(engine) as connection:
            return read_page(connection, paging)

    def chunks() -> Iterator[str]:
        lines = csv_lines([*fixed, *row_type.model_fields], (fixed | vars(row) for row in every_row(read)))
        while chunk := "".join(islice(lines, limits.PAGE_ROWS)):
            yield chunk

    return CsvResponse(chunks(), headers={"Content-Disposition": f'attachment; filename="{name}.csv"'})
