"""Keyset paging: a cursor is the sort key of the last row, so a page costs the same at any depth."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Connection, Row, Select, literal, tuple_

from app import limits
from app.errors import Invalid


class Paging(BaseModel):
    limit: int = Field(limits.PAGE_ROWS, ge=1, le=limits.PAGE_ROWS, description="Rows in the page.")
    cursor: str | None = Field(None, max_length=2000, description="`next_cursor` of the page before.")

    def fetch(
        self,
        connection: Connection,
        query: Select[*tuple[Any, ...]],
        *order: ColumnElement[Any],
        descending: bool = False,
    ) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
        """One page in this order, which must be total and never NULL, and the next page's cursor."""
        if self.cursor:
            key, last = tuple_(*order), tuple_(*_decode(self.cursor, order))
            query = query.where(key < last if descending else key > last)
        query = query.add_columns(*(column.label(f"sort_{index}") for index, column in enumerate(order)))
        query = query.order_by(*(column.desc() if descending else column for column in order))
        rows = list(connection.execute(query.limit(self.limit + 1)))
        more = len(rows) > self.limit
        return rows[: self.limit], encode_cursor(*rows[self.limit - 1][-len(order) :]) if more else None


def encode_cursor(*values: object) -> str:
    return urlsafe_b64encode(json.dumps(values, default=datetime.isoformat).encode()).decode().rstrip("=")


def _decode(cursor: str, order: tuple[ColumnElement[Any], ...]) -> list[ColumnElement[Any]]:
    try:
        values = json.loads(urlsafe_b64decode(cursor + "=="))
        return [literal(_typed(v, c.type.python_type), c.type) for v, c in zip(values, order, strict=True)]
    except (ValueError, TypeError, OverflowError) as error:
        raise Invalid("invalid_cursor", "This cursor is not one of this list. Pass next_cursor unchanged.") from error


def _typed(value: Any, kind: type) -> object:
    if kind is datetime:
        return datetime.fromisoformat(value)
    unstorable = (kind is str and b"\0" in str(value).encode()) or (kind is int and abs(value) >= 2**63)
    if unstorable or type(value) is not kind:
        raise ValueError(value)
    return value
