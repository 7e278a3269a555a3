"""Finds the header among title rows, and the data rows below it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

from app.files import names
from app.files.errors import TableError, listed
from app.files.limits import MAX_COLUMNS, MAX_TITLE_LINES
from app.files.numbers import is_number
from app.files.options import ReadOptions
from app.files.records import Grid, Record

_UNIT = re.compile(
    r"[(\[]?(?:[mµμuk]?(?:A.?h|Wh|A|V|W)(?:/.{1,4})?|°?[CFK]|deg ?[CF]|%|s|h|min|:?-+:?|#|1|UTC|)[)\]]?", re.IGNORECASE
)
# Keeps the search quick in a wide table.
_MOST_SEARCHED_CHARACTERS = 100_000


@dataclass(frozen=True)
class Header:
    grid: Grid
    line: int
    names: list[str]  # with the unit from a row of units, if there is one
    rows: list[list[str]]  # as written, to know them where joined files repeat them
    last_line: int
    is_complete: bool  # names a capacity, and a cycle or a time
    fit: tuple[int, ...]  # of two possible headers, the greater is the likelier

    def body(self) -> Iterator[Record]:
        """The data rows, without comments and repeats of the header."""
        last_line, repeats = self.last_line, self.rows
        for record in self.grid.records():
            line, fields = record
            if line > last_line and fields not in repeats and not (fields[0][:1] == "#" and _is_comment(fields)):
                yield record


def _is_comment(fields: list[str] | str) -> bool:
    """Unlike the row of a cell named #7."""
    return not any(map(is_number, fields[1:]))


def find_header(grid: Grid, options: ReadOptions) -> Header | None:
    """The row near the top that looks most like a header. None if the grid is empty."""
    head: list[tuple[int, list[str]]] = []
    searched = 0
    for line, fields in islice(grid.records(), MAX_TITLE_LINES + 1):
        if searched < _MOST_SEARCHED_CHARACTERS and not isinstance(fields, str):
            head.append((line, fields[:MAX_COLUMNS]))
            searched += sum(len(field) + 1 for field in fields)
    candidates = (_as_header(grid, *row, below, options) for row, below in zip(head, [*head[1:], None], strict=False))
    return max(candidates, key=lambda header: header.fit, default=None)


def _as_header(
    grid: Grid, line: int, fields: list[str], below: tuple[int, list[str]] | None, options: ReadOptions
) -> Header:
    titles, rows, last_line = [_tidy(field) for field in fields], [fields], line
    if below and _is_unit_row(below[1]):
        last_line, rows = below[0], [fields, below[1]]
        titles = [_with_unit(title, _tidy(unit)) for title, unit in zip_longest(titles, below[1], fillvalue="")]
    asked = {
        "capacity_ah": options.capacity_column,
        "cycle": options.cycle_column,
        "cell_id": options.cell_column,
        "measured_at": options.time_column,
    }
    words = [title for title in titles if title and not is_number(title)]
    known = {field for title in words for field in names.ranks(title)}
    lowered = {title.casefold() for title in titles}
    known |= {field for field, name in asked.items() if name and not name.isdigit() and name.casefold() in lowered}
    essentials = ("capacity_ah" in known) + bool(known & {"cycle", "measured_at"})
    has_no_numbers = len(words) == sum(map(bool, titles))
    heads_data = below is not None and len(words) > 1 and (len(rows) > 1 or any(map(is_number, below[1])))
    # Splitting at spaces finds known words in any title or name, so it is the last resort.
    if grid.separator == " " and not (heads_data and below and len(below[1]) == len(fields)):
        titles, essentials, known, heads_data = [" ".join(titles)], 0, set(), False
    fit = (essentials, has_no_numbers, heads_data, grid.separator != " ", len(known))
    return Header(grid, line, titles, rows, last_line, essentials == 2, fit)


def _tidy(name: str) -> str:
    return "".join(filter(str.isprintable, " ".join(name.split())))


def _is_unit_row(fields: list[str]) -> bool:
    units = [field.strip() for field in fields]
    if any(is_number(unit) and unit != "1" for unit in units):  # 1 is the unit of a count
        return False
    known = [unit for unit in units if _UNIT.fullmatch(unit)]
    return any(map(names.capacity_unit, known)) or (len(known) == len(units) and "1" not in units)


def _with_unit(title: str, unit: str) -> str:
    """Adds the unit where it says something new, and leaves a known name known."""
    is_new = not names.key(title).endswith(names.key(unit)) and title.lower() not in names.FIELDS
    return f"{title} {unit}".strip() if is_new and "cycle" not in names.ranks(title) else title


def no_column(header: Header, what: str, option: str) -> TableError:
    titles = listed([name for name in header.names if name])
    return TableError(
        "missing_column",
        f"No column of {what} was found. The header seems to be line {header.line}: {titles}. "
        f"Set `{option}` to the right one, or add a header if the file has none.",
    )
