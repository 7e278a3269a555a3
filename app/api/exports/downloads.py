"""CSV downloads. Each is read from one snapshot into a temporary file, and sent from there.

So no row is missed or repeated during ingest, and a slow client holds neither memory nor a connection.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO, Any, TypeVar

from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from sqlalchemy import ColumnElement, Connection, Engine, Result, Row, Select

from app.api.paging import Page
from app.files.export import csv_lines
from app.storage.paging import Paging

CHUNK_BYTES = 2**16
Listed = TypeVar("Listed", bound=BaseModel)


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


class _SnapshotPaging(Paging):
    """Runs a list's query once, and deals its rows out a page at a time."""

    _result: Result[*tuple[Any, ...]] | None = None

    def fetch(
        self,
        connection: Connection,
        query: Select[*tuple[Any, ...]],
        *order: ColumnElement[Any],
        descending: bool = False,
    ) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
        if self._result is None:
            ordered = query.order_by(*(column.desc() if descending else column for column in order))
            self._result = connection.execute(ordered.execution_options(yield_per=self.limit))
        rows = list(self._result.fetchmany(self.limit))
        return rows, "more" if rows else None


def download_list(
    engine: Engine,
    name: str,
    columns: Sequence[str],
    read_page: Callable[[Connection, Paging], Page[Listed]],
    **fixed: str,
) -> CsvResponse:
    """Every page of a list. `fixed` are leading columns with one value throughout."""

    def rows(connection: Connection) -> Iterator[Mapping[str, object]]:
        paging = _SnapshotPaging()
        while (page := read_page(connection, paging)).next_cursor:
            yield from (fixed | vars(row) for row in page.data)

    with engine.begin() as connection:
        return download(name, [*fixed, *columns], rows(connection))


def download(name: str, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> CsvResponse:
    with ExitStack() as on_failure:
        file = on_failure.enter_context(TemporaryFile())
        file.writelines(line.encode() for line in csv_lines(columns, rows))
        on_failure.pop_all()
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"', "Content-Length": str(file.tell())}
    return CsvResponse(_chunks(file), headers=headers)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(CHUNK_BYTES):
            yield chunk
