"""Decides whether a column names the cells. A slot's number or a level of charge can pass for that."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from unicodedata import normalize

from app.files import names
from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.numbers import is_number
from app.files.options import NO_COLUMN
from app.files.records import Row

_NAMES_A_STEP = re.compile("step|status|state|mode|type", re.IGNORECASE)


def choose_cell(columns: Columns) -> None:
    columns.choose("cell_id")
    if "cell_id" in columns.asked or "cell_id" not in columns.positions:
        return
    labels = set(columns.fields(columns.positions["cell_id"]))
    if columns.first and not any(map(str.strip, labels)):
        del columns.positions["cell_id"]
    elif _rank(columns) == names.VAGUE_ID_RANK and _are_numbers(columns):
        if any("%" in label for label in labels):
            _drop(columns, "it holds percentages, not ids.")
        elif len(labels) == 1 and any(names.ranks(title).get("cell_id") == 1 for title in columns.header.names):
            _drop(columns, "beside an empty column of ids, it looks like the number of a slot.")


def weigh_guessed_ids(columns: Columns, rows: Sequence[Row], given_id: str | None) -> None:
    """An id that the user gave beats a guessed column, unless the rows are plainly of several cells."""
    if "cell_id" not in columns.positions:
        return
    counts = Counter(row.values.get("cell_id") for row in rows)
    if "cell_id" not in columns.asked and _rank(columns) > 0:
        is_doubtful = _rank(columns) == names.VAGUE_ID_RANK and _are_numbers(columns)
        # Without cycles any rows could be one cell's, but cells that take turns are each met more than once.
        could_be_one = _is_one_history(rows) and ("cycle" in columns.positions or 1 in counts.values())
        if given_id and (len(counts) <= 1 or (could_be_one and is_doubtful)):
            _drop(columns, f"all rows go to {quoted(given_id)}, as you said. To read it, set `cell_column`.")
            return
        if len(counts) > 1 and could_be_one and (is_doubtful or (given_id and "cycle" in columns.positions)):
            raise _one_or_many(columns, columns.positions["cell_id"], "The rows could be one cell's history, though")
    if given_id and counts.keys() != {given_id}:
        columns.notes.append(f"Column {quoted(columns.name('cell_id'))} names the cells, so `cell_id` is not used.")
    spellings = Counter("".join(normalize("NFKC", str(cell)).casefold().split()).strip(".,;*") for cell in counts)
    if twice := next((cell for cell, count in spellings.items() if count > 1), None):
        columns.notes.append(f"Ids such as {quoted(twice)} differ only in case, spaces or marks, but are two cells.")


def choose_vehicles(columns: Columns, rows: Sequence[Row]) -> None:
    """A column of vehicles beats the file's name. But vehicles that follow one another may have carried one battery."""
    if "cell_id" in columns.positions or "cell_id" in columns.asked:
        return
    for position in columns.free():
        is_filled = columns.probe(position) or not columns.first
        if names.names_vehicles(columns.title(position)) and is_filled and _are_labels(columns.probe(position)):
            if _follow_one_another(columns.fields(position), rows):
                raise _one_or_many(columns, position, "One battery may have moved between vehicles, since")
            columns.positions["cell_id"] = position
            columns.notes.append(f"Each value of column {quoted(columns.title(position))} is taken as one cell.")
            return


def _follow_one_another(fields: list[str], rows: Sequence[Row]) -> bool:
    """Each has one stretch of a single history. With one row each, it is a fleet's round of checks instead."""
    age = "measured_at" if all("measured_at" in row.values for row in rows) else "cycle"
    in_order = sorted(rows, key=lambda row: row.values.get(age, 0))
    labels = [label for row in in_order if (label := fields[row.index].strip())]
    stretches = 1 + sum(a != b for a, b in pairwise(labels))
    return 1 < len(set(labels)) == stretches < len(labels) and _is_one_history(in_order)


def refuse_equipment(columns: Columns, rows: Sequence[Row]) -> None:
    """Several units or packs are not one cell named after the file, unless one count of cycles runs through them."""
    is_one = _is_one_history(rows)
    if is_one and "cycle" in columns.positions:
        return
    for position, title in enumerate(columns.header.names):
        if names.names_equipment(title):
            labels = [label for row in rows if (label := columns.fields(position)[row.index].strip())]
            is_row_number = names.key(title) == "id" and labels == [str(n + 1) for n in range(len(labels))]
            if len(set(labels)) > 1 and _are_labels(labels) and not (is_row_number and (is_one or _has_cycles(rows))):
                raise _one_or_many(columns, position, "No column is known to name the cells, but")


def refuse_unnamed_cells(columns: Columns, rows: Sequence[Row]) -> None:
    """Several cells read as one would pass for conflicts or counter resets."""
    ages = [row.values.get("cycle", row.values.get("measured_at")) for row in rows]
    if len(set(ages)) >= 0.7 * len(rows) or _is_one_history(rows):
        return
    for position in columns.free():
        fields = columns.fields(position)
        labels = [fields[row.index] for row in rows]
        tells_apart = len(set(zip(labels, ages, strict=True))) == len(rows)
        # A cycler numbers its rows, so there a cell's name must come again. A round of checks has each name once.
        is_name = len(set(labels)) <= len(rows) / 2 or not _has_cycles(rows)
        if _are_labels(labels) and tells_apart and is_name and not _NAMES_A_STEP.search(columns.title(position)):
            raise _one_or_many(columns, position, "Cycles or times repeat, and")


def _are_labels(texts: Sequence[str]) -> bool:
    return not any("." in text and is_number(text) for text in set(texts))


def _has_cycles(rows: Sequence[Row]) -> bool:
    return any("cycle" in row.values for row in rows)


def _is_one_history(rows: Sequence[Row]) -> bool:
    """No two rows stand at one place, and the count of cycles runs one way."""
    if all("measured_at" in row.values for row in rows):
        places = sorted((row.values["measured_at"], row.values.get("cycle", 0)) for row in rows)
        return all(a != b and a[1] <= b[1] for a, b in pairwise(places))
    steps = [b.values.get("cycle", 0) - a.values.get("cycle", 0) for a, b in pairwise(rows)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _rank(columns: Columns) -> int:
    return names.ranks(columns.name("cell_id"))["cell_id"]


def _are_numbers(columns: Columns) -> bool:
    return all(is_number(label.replace("%", "")) for label in columns.probe(columns.positions["cell_id"]))


def _drop(columns: Columns, why: str) -> None:
    columns.leave_out(columns.positions.pop("cell_id"), why)


def _one_or_many(columns: Columns, position: int, cause: str) -> TableError:
    return TableError(
        "ambiguous_column",
        f"{cause} column {quoted(columns.title(position))} has several values. If that names the cell, set "
        f"`cell_column` to {position + 1}. If the file holds one cell, set `cell_column` to {NO_COLUMN}.",
    )
