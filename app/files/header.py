"""Finds the header among title rows, and the data rows below it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from app.files import names
from app.files.limits import MAX_COLUMNS, MAX_TITLE_LINES
from app.files.numbers import is_number
from app.files.options import ReadOptions
from app.files.records import Grid, Record
from app.files.times import is_date

_UNIT = re.compile(
    r"[(\[]?(?:[mµμuk]?(?:A.?h|Wh|A|V|W)(?:/.{1,4})?|°?[CFK]|deg ?[CF]|%|s|h|min|:?-+:?|#|1|UTC|)[)\]]?", re.IGNORECASE
)
# In lines and characters. Nearly every header is found by the first, quick search.
_SEARCHES = ((50, 20_000), (MAX_TITLE_LINES, 500_000))
_MOST_LEVELS = 3
_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Header:
    grid: Grid
    line: int
    names: list[str]  # with the unit from a row of units, if there is one
    rows: list[list[str]]  # as written, to know them where joined files repeat them
    last_line: int
    above: list[str]
    is_nested: bool  # has headers of indented rows below it, as Neware's steps and samples under each cycle
    is_complete: bool  # names a value or both signals of a sample, and a cycle or a time
    fit: tuple[int, ...]  # of two possible headers, the greater is the likelier
    # Of a table whose columns were stacked, which keeps the file's own titles to show.
    settled: Sequence[tuple[str, int]] = ()  # the positions that its shape gives
    value_meaning: str | None = None  # a title that says what the values are
    notes: Sequence[str] = ()

    @property
    def is_export(self) -> bool:
        """Of one of our own exports, whose rows are just as they were stored."""
        return {"cell_id", "capacity_ah", "bms_number", "status"} <= set(self.names)

    def body(self) -> Iterator[Record]:
        """The data rows, without comments and repeats of the header."""
        last_line, repeats, is_nested = self.last_line, self.rows, self.is_nested
        for record in self.grid.records():
            line, fields = record
            if line > last_line and fields not in repeats and not (fields[0][:1] == "#" and _is_comment(fields)):
                if not is_nested or isinstance(fields, str):
                    yield record
                elif fields[0].strip():
                    yield line, fields[: len(self.names)]  # Neware appends the first step to its cycle's row


def _is_comment(fields: list[str] | str) -> bool:
    """Unlike the row of a cell named #7."""
    return not any(map(is_number, fields[1:]))


def best_header(grids: Sequence[Grid], options: ReadOptions) -> Header | None:
    """The row that looks most like a header, in any of these views of one table. None if there are no rows."""
    best, asked = None, options.named_columns()
    for lines, characters in _SEARCHES:
        heads = [(grid, *_head(grid, lines, characters)) for grid in grids]
        candidates = (header for grid, head, _ in heads for header in _candidates(head, grid, asked))
        best = max(candidates, key=lambda header: header.fit, default=None)
        if all(is_whole for *_, is_whole in heads) or (best and best.is_complete and all(best.fit[1:3])):
            break
    return best


def _head(grid: Grid, lines: int, characters: int) -> tuple[list[_Line], bool]:
    """The first rows, and whether they are all that there is."""
    head = []
    for count, (line, fields) in enumerate(grid.records()):
        if not isinstance(fields, str):
            head.append((line, fields[:MAX_COLUMNS]))
            characters -= sum(len(field) + 1 for field in fields)
        if count >= lines or (characters < 0 and count > _MOST_LEVELS):
            return head, False
    return head, True


def _candidates(head: list[_Line], grid: Grid, asked: dict[str, str]) -> Iterator[Header]:
    """Passes over what is plainly data or prose, which keeps the search quick."""
    near = _SEARCHES[0][0]
    numbers = [sum(map(is_number, fields)) for _, fields in head]
    likely = [
        index
        for index, (_, fields) in enumerate(head[:near])
        if index == 0 or numbers[index] <= len(fields) / 2 or names.ranks(fields[0])
    ]
    far_down = [
        index
        for index in range(near, len(head))
        if len(head[index][1]) > 1 and not numbers[index] and any(numbers[index + 1 : index + 1 + _MOST_LEVELS])
    ]
    for index in likely + far_down[-near:]:  # a header is among the last rows of words above the numbers
        above = head[index - 1][1] if index else []
        yield _as_header(grid, above, head[index], head[index + 1 : index + 1 + _MOST_LEVELS], asked)


def _as_header(grid: Grid, above: list[str], own: _Line, following: list[_Line], asked: dict[str, str]) -> Header:
    line, fields = own
    titles, rows, last_line = [_tidy(field) for field in fields], [fields], line
    below, levels = following[0][1] if following else None, []
    if below and _is_unit_row(below):
        last_line, rows = following[0][0], [fields, below]
        titles = [_with_unit(title, _tidy(unit)) for title, unit in zip_longest(titles, below, fillvalue="")]
    elif titles[0]:
        levels = list(takewhile(_is_indented_header, following))
    words = [title for title in titles if title and not is_number(title)]
    known = {field for title in words for field in names.ranks(title)}
    lowered = {title.casefold() for title in titles}
    known |= {field for field, name in asked.items() if not name.isdigit() and name.casefold() in lowered}
    has_age = bool(known & {"cycle", "measured_at"})
    essentials = ("value" in known or {"current_a", "soc_percent"} <= known) + has_age
    is_nested = bool(levels) and essentials == 2
    has_no_numbers = len(words) == sum(map(bool, titles))
    heads_data = below is not None and len(words) > 1 and (len(rows) > 1 or is_nested or any(map(is_number, below)))
    # Splitting at spaces finds known words in any title or name, so it is the last resort.
    if grid.separator == " " and not (heads_data and below and len(below) == len(fields)):
        titles, essentials, known, heads_data = [" ".join(titles)], 0, set(), False
    # Dates as titles count for a column of dates, or a caption such as "Battery health %" would pass for the header.
    has_dates_across = not essentials and has_no_numbers and heads_data and any(map(is_date, titles[1:]))
    fit = (
        essentials + has_dates_across,
        has_no_numbers,
        heads_data,
        grid.separator != " ",
        len(levels) * is_nested,
        len(known),
    )
    return Header(grid, line, titles, rows, last_line, list(map(_tidy, above)), is_nested, essentials == 2, fit)


def _tidy(name: str) -> str:
    name = " ".join(name.split())
    return name if name.isprintable() else "".join(filter(str.isprintable, name))


def _is_indented_header(row: _Line) -> bool:
    words = [field for field in row[1] if field.strip()]
    return not row[1][0].strip() and len(words) > 2 and not any(map(is_number, words))


def _is_unit_row(fields: list[str]) -> bool:
    units = [field.strip() for field in fields]
    if any(is_number(unit) and unit != "1" for unit in units):  # 1 is the unit of a count
        return False
    known = [unit for unit in units if _UNIT.fullmatch(unit)]
    return any(map(names.unit, known)) or (len(known) == len(units) and "1" not in units)


def _with_unit(title: str, unit: str) -> str:
    """Adds the unit where it says something new, and leaves a known name known."""
    is_new = not names.key(title).endswith(names.key(unit)) and not names.is_own(title)
    return f"{title} {unit}".strip() if is_new and "cycle" not in names.ranks(title) else title
