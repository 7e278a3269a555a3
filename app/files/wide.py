"""Tables with a column for each cell: how to notice them, and how to see them as a row for each reading."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from app.files import names
from app.files.columns import Columns, open_columns
from app.files.errors import TableError, listed, span
from app.files.header import Header
from app.files.numbers import is_missing, is_number
from app.files.options import COLUMN_OPTIONS, ReadOptions
from app.files.records import Record

_LABEL = r"(?:(?:cell|battery|batt|pack|channel|ch|sample)[ _#-]*)?(?:[a-z]{0,4}[_#-]?\d+(?:-\d+)?|[a-z])"
_LABELLED = (
    re.compile(rf"(?P<label>{_LABEL})[ _:./-]+(?P<before>.+)(?P<after>)", re.IGNORECASE),
    re.compile(
        rf"(?P<before>.+?)(?:[ _:.#(\[-]+|(?=\d))(?P<label>{_LABEL})[)\]]?(?P<after>(?:[ _/(\[].*)?)", re.IGNORECASE
    ),
)
_NO_CELL = re.compile(
    r"volt|curr|temp|resist|eff|time|step|charg|chg|rated|design|nominal|mean|av(?:era)?g|median|std|total|unnamed"
    r"|^(?:index|row|no|min|max|)$"
)
_SHARED_FIELDS = ("cycle", "measured_at", "temperature_c", "pack_id")


class _Title(NamedTuple):
    label: str
    base: str


def _split(title: str, field: str) -> _Title | None:
    """Capacity 2 (Ah) is the label 2 on the base Capacity (Ah). None if the title is not the field's."""
    if field in names.ranks(title):
        return _Title("", title)
    for pattern in _LABELLED:
        if (parts := pattern.fullmatch(title[:80])) and field in names.ranks(parts["before"] + parts["after"]):
            return _Title(parts["label"], parts["before"] + parts["after"])
    return None


def _alike(columns: Columns, positions: list[int]) -> dict[int, _Title]:
    """The filled columns that have the best name for a value, but for a label."""
    titles = {at: title for at in positions if (title := _split(columns.title(at), "value")) and columns.probe(at)}
    ranks = {at: (names.ranks(title.base)["value"], names.quantity(title.base)) for at, title in titles.items()}
    return {at: title for at, title in titles.items() if ranks[at] == min(ranks.values())}


def refuse_cells_side_by_side(columns: Columns) -> None:
    chosen = columns.positions["value"]
    alike = _alike(columns, sorted([chosen, *columns.free()]))
    if chosen in alike and any(title.label for title in alike.values()):
        raise columns.ambiguous(list(alike), "value")


def stacked(header: Header, options: ReadOptions, cell_id: str | None) -> tuple[Header, ReadOptions]:
    """The table with a column of ids and one of values, and the options that are left to read it by."""
    if options.capacity_column or options.cell_column:
        detail = "`cell_per_column` reads every cell's column. Leave out `capacity_column` and `cell_column`."
        raise TableError("ambiguous_column", detail)
    columns = open_columns(header, options)
    cells = _alike(columns, columns.free())
    if len(cells) < 2:
        cells = {at: _Title(columns.title(at), "Capacity") for at in columns.free() if _may_be_a_cell(columns, at)}
    if not cells:
        raise TableError("missing_column", "`cell_per_column` found no column of numbers under a cell's name.")
    units = {names.unit(columns.title(at)) or names.unit(title.base) for at, title in cells.items()} - {None}
    if len(units) > 1:
        raise TableError("ambiguous_unit", "The cells' columns are in different units. Give them all the same one.")
    ids = _ids(header, cells, cell_id)
    id_columns = _repeats(columns, "cell_id")
    own_ids = dict(zip(cells, id_columns, strict=True)) if len(id_columns) == len(cells) else {}
    taken = {*cells, *own_ids.values()}
    # Cells that stand side by side in blocks each have their own cycles and times, to their left.
    repeated = [_repeats(columns, field) for field in _SHARED_FIELDS]
    shared = [at for at in range(len(header.names)) if at not in taken and not any(at in each[1:] for each in repeated)]
    sources = {at: [_nearest(each, at, repeated) for each in shared] for at in cells}

    def records() -> Iterator[Record]:
        for line, fields in header.body():
            if isinstance(fields, str) or any(map(str.strip, fields[len(header.names) :])):
                yield line, fields if isinstance(fields, str) else "The row has more fields than the header."
                continue
            fields = fields + [""] * (len(header.names) - len(fields))
            for at in cells:
                if not is_missing(fields[at]):
                    cell = fields[own_ids[at]] if own_ids else ids[at]
                    yield line, [cell, fields[at], *(fields[source] for source in sources[at])]

    base, unit = next(iter(cells.values())).base, next(iter(units), None)
    titles = [
        span([columns.title(at) for at in own_ids.values() or cells]),
        span([columns.title(at) for at in cells]),
        *map(columns.title, shared),
    ]
    settled = {"cell_id": 0, "value": 1} | {
        name: shared.index(at) + 2 for name, at in columns.positions.items() if at in shared
    }
    table = replace(
        header,
        grid=replace(header.grid, records=records),
        names=titles,
        rows=[],
        is_nested=False,
        settled=list(settled.items()),
        value_meaning=base if names.unit(base) == unit else f"{base} ({unit})",
        notes=[f"{len(ids)} columns are read as cells{'' if own_ids else ': ' + listed(list(ids.values()))}."],
    )
    return table, options.model_copy(update={COLUMN_OPTIONS[name]: None for name in settled})


def _may_be_a_cell(columns: Columns, position: int) -> bool:
    title, texts = columns.header.names[position], columns.probe(position)
    is_known = any(_split(title, field) for field in _SHARED_FIELDS) or names.ranks(title).keys() - {"value", "cell_id"}
    if is_known or names.elapsed_seconds(title) or _NO_CELL.search(names.key(title)):
        return False
    return sum(is_number(text.replace("%", "")) for text in texts) > len(texts) / 2


def _ids(header: Header, cells: dict[int, _Title], cell_id: str | None) -> dict[int, str]:
    """From the header, or from the row above it. Failing those, numbers after the id of the whole file."""
    above = {at: next(filter(None, reversed(header.above[: at + 1])), "") for at in cells}
    unitless = {at: re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", title.label) for at, title in cells.items()}
    for ids in (unitless, above):
        if all(ids.values()) and len(set(ids.values())) == len(ids):
            return ids
    return {at: f"{cell_id or 'cell'}-{number}" for number, at in enumerate(cells, start=1)}


def _repeats(columns: Columns, field: str) -> list[int]:
    """The columns that share one name for the field, but for a label."""
    bases = {
        at: names.key(title.base) for at, name in enumerate(columns.header.names) if (title := _split(name, field))
    }
    return [at for at, base in bases.items() if base == next(iter(bases.values()))]


def _nearest(shared: int, cell: int, repeated: list[list[int]]) -> int:
    group = next((each for each in repeated if shared in each), [shared])
    return max((at for at in group if at < cell), default=shared) if group[0] < cell else shared
