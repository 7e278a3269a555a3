"""One pass over the whole file, for the faults that its first rows do not show."""

import re
from dataclasses import dataclass

from app.tables.columns import Columns
from app.tables.errors import TableError, quoted, too_many_rows
from app.tables.limits import MAX_ROWS
from app.tables.options import DateOrder
from app.tables.times import DateOrderEvidence

# Read as Western text, other scripts come out as runs of accents and stray signs.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿ°µ\u2013\u2014\u2019\xa0€]")


@dataclass(frozen=True)
class Scan:
    row_count: int
    date_order: DateOrder | None
    notes: list[str]


def scan(columns: Columns, date_order: DateOrder | None) -> Scan:
    grid, positions = columns.header.grid, columns.positions
    date_position = None if date_order else positions.get("measured_at")
    id_positions = [
        positions[name] for name in ("cell_id", "pack_id") if name in positions and grid.encoding_is_guessed
    ]
    dates, row_count = DateOrderEvidence(), 0
    notes: list[str] = []
    for row_count, (line, fields) in enumerate(columns.header.body(), 1):
        if row_count > MAX_ROWS:
            raise too_many_rows()
        if isinstance(fields, str):
            continue
        if date_position is not None and date_position < len(fields):
            dates.add(line, fields[date_position])
        for position in id_positions:
            if position < len(fields) and not fields[position].isascii():
                fact = f"The file is not Unicode. Read as {grid.encoding}, line {line} has {quoted(fields[position])}"
                if grid.encoding == "cp1252" and _GARBLED.search(fields[position]):
                    raise TableError("ambiguous_encoding", f"{fact}. Set `encoding`, say to cp1250, cp1251 or gbk.")
                notes = notes or [f"{fact}. If that is wrong, set `encoding`."]
    return Scan(row_count, date_order or dates.order(), notes)
