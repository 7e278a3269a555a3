"""Tables with a row for each cell and a column for each date, seen as a row for each reading."""

import re
from collections.abc import Iterator
from dataclasses import replace

from app.files import names
from app.files.columns import open_columns
from app.files.errors import listed, span
from app.files.header import Header
from app.files.numbers import is_missing, is_number, split_unit
from app.files.options import ReadOptions
from app.files.records import Record
from app.files.times import is_date

_ROWS_TO_JUDGE = 200


def stacked(header: Header, options: ReadOptions) -> Header:
    """The columns before the first date, then a date and a value. A table of another shape is left as it is."""
    dates = {at: title for at, title in enumerate(header.names) if not is_number(title) and is_date(title)}
    if header.is_complete or options.capacity_column or options.time_column or not dates or 0 in dates:
        return header
    columns, start, width = open_columns(header, ReadOptions(), _ROWS_TO_JUDGE), min(dates), len(header.names)
    texts = [text for at in dates for text in columns.probe(at)]
    if sum(is_number(split_unit(text)[0]) for text in texts) < len(texts) / 2:
        return header  # a first row of data, in a file with no header

    def records() -> Iterator[Record]:
        for line, fields in header.body():
            if isinstance(fields, str) or any(map(str.strip, fields[width:])):
                yield line, fields if isinstance(fields, str) else "The row has more fields than the header."
                continue
            for at, date in dates.items():
                if at < len(fields) and not is_missing(fields[at]):
                    yield line, [*fields[:start], date, fields[at]]

    title = span([re.sub("[T ]00:00:00$", "", date) for date in dates.values()])
    notes = [f"The columns {title} are read as one date each."]
    if unread := [columns.title(at) for at in range(start, width) if at not in dates and columns.probe(at)]:
        notes.append(f"Columns whose titles are no dates are not read: {listed(unread)}.")
    return replace(
        header,
        grid=replace(header.grid, records=records),
        names=[*header.names[:start], title, title],
        rows=[],
        is_complete=True,
        settled=[("measured_at", start), ("value", start + 1)],
        value_meaning=_meaning(" ".join(header.above)),
        notes=notes,
    )


def _meaning(caption: str) -> str:
    """A caption may name any figure, such as the rating, so only health in percent is taken from it."""
    is_health = re.search("health|soh", caption, re.IGNORECASE) and names.unit(caption) == "percent"
    return "Health %" if is_health else "Capacity"
