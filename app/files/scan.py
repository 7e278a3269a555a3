"""One pass over the whole file, for the faults that its first rows do not show."""

import re
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.files import names
from app.files.columns import Columns
from app.files.errors import TableError, quoted, too_many_rows
from app.files.limits import MAX_ROWS
from app.files.options import DateOrder
from app.files.records import Layout
from app.files.times import DateOrderEvidence

# Read as Western text, other scripts come out as runs of accents and stray signs.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿ°µ\u2013\u2014\u2019\xa0€]")
_FOOTER_ROWS = 8


@dataclass(frozen=True)
class Scan:
    row_count: int = 0
    date_order: DateOrder | None = None
    summary_lines: frozenset[int] = frozenset()
    notes: tuple[str, ...] = ()


def scan(columns: Columns, date_order: DateOrder | None) -> Scan:
    grid, positions = columns.header.grid, columns.positions
    date_position = None if date_order else positions.get("measured_at")
    id_positions = _id_positions(columns, "pack_id") if grid.encoding_is_guessed else []
    dates, row_count = DateOrderEvidence(), 0
    notes: tuple[str, ...] = ()
    last_rows: deque[tuple[int, list[str]]] = deque(maxlen=_FOOTER_ROWS)
    for row_count, (line, fields) in enumerate(columns.header.body(), 1):
        if row_count > MAX_ROWS:
            raise too_many_rows()
        if isinstance(fields, str):
            continue
        if not last_rows or last_rows[-1][0] != line:  # a stacked table has several rows to a line
            last_rows.append((line, fields))
        if date_position is not None and date_position < len(fields):
            dates.add(line, fields[date_position])
        for position in id_positions:
            if position < len(fields) and not fields[position].isascii():
                fact = f"The file is not Unicode. Read as {grid.encoding}, line {line} has {quoted(fields[position])}"
                if grid.encoding == "cp1252" and _GARBLED.search(fields[position]):
                    raise TableError("ambiguous_encoding", f"{fact}. Set `encoding`, say to cp1250, cp1251 or gbk.")
                notes = notes or (f"{fact}. If that is wrong, set `encoding`.",)
    if row_count == 0:
        notes = ("The file has no rows below its header.",)
    return Scan(row_count, date_order or dates.order(), _summary_lines(columns, last_rows), notes)


def layout_of(columns: Columns, whole: Scan, columns_read: dict[str, str], **choices: Any) -> Layout:
    grid = columns.header.grid
    return Layout(
        format=grid.format,
        encoding=grid.encoding,
        separator=grid.separator,
        sheet=grid.sheet,
        header_line=columns.header.line,
        row_count=whole.row_count,
        columns=columns_read,
        has_cell_ids="cell_id" in columns.positions,
        date_order=whole.date_order,
        notes=[*columns.notes, *whole.notes],
        **choices,
    )


def _summary_lines(columns: Columns, last_rows: Sequence[tuple[int, list[str]]]) -> frozenset[int]:
    """A spreadsheet's closing row of totals would pass for a cell. Our own exports, which have a status, have none."""
    if "status" in columns.header.names:
        return frozenset()
    lines: set[int] = set()
    for position in _id_positions(columns, "measured_at", "cycle"):
        labels = {line: fields[position] for line, fields in last_rows if position < len(fields)}
        counts = Counter(labels.values())
        lines |= {line for line, label in labels.items() if names.is_summary(label) and counts[label] == 1}
    return frozenset(lines)


def _id_positions(columns: Columns, *others: str) -> list[int]:
    """Of the cells' ids and these other fields. A column of vehicles counts, as it is chosen only after the scan."""
    found = [columns.positions[name] for name in ("cell_id", *others) if name in columns.positions]
    if "cell_id" in columns.positions or "cell_id" in columns.asked:
        return found
    return found + [position for position in columns.free() if names.names_vehicles(columns.title(position))]
