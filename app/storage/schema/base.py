"""What all tables share. Per-cell tables lead with the cell's key, so that they could be sharded on it."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    ForeignKey,
    MetaData,
    Text,
)

metadata = MetaData()
Time = DateTime(timezone=True)
# Ids sort by code point, whatever the server's locale.
Id = Text(collation="C")


def required(name: str, kind: Any, default: Any = None) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default=default)


def cell_key(*, primary_key: bool = True) -> Column[int]:
    owner = ForeignKey("cells.key", ondelete="CASCADE")
    return Column("cell_key", BigInteger, owner, nullable=False, primary_key=primary_key, autoincrement=False)
