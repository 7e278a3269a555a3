"""Tables that are not one capacity a cycle: how to notice them, and how to read them once the user has said so."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.numbers import is_number
from app.files.options import NO_COLUMN, CapacityUnit
from app.files.records import BadRow, Row
from app.files.scales import UNITS_PER_AH, fits

# Fewer rows that share a cycle are conflicts, to be reported one by one.
MIN_SERIES_ROWS = 8
# No cell is charged and discharged in two minutes.
MIN_CYCLE_SECONDS = 120
# A total falls only where a test was restarted.
MIN_RISING_SHARE = 0.9
_NAMES_A_STEP = re.compile("step|status|state|mode|type", re.IGNORECASE)


def _cycle_key(row: Row) -> tuple[Any, ...]:
    return row.values.get("cell_id"), row.values.get("bms_number"), row.values.get("cycle")


def _steps(rows: Sequence[Row]) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each pair of a cell's successive readings."""
    cells = defaultdict(list)
    for row in rows:
        cells[row.values.get("cell_id"), row.values.get("bms_number")].append(row.values)
    axis = "measured_at" if all("measured_at" in row.values for row in rows) else "cycle"
    return [pair for cell in cells.values() for pair in pairwise(sorted(cell, key=lambda each: each.get(axis, 0)))]


def refuse_unnamed_cells(rows: Sequence[Row], columns: Columns) -> None:
    """Several cells read as one would pass for conflicts or counter resets."""
    ages = [row.values.get("cycle", row.values.get("measured_at")) for row in rows]
    if len(set(ages)) >= 0.7 * len(rows):
        return
    for position, name in enumerate(columns.header.names):
        if position not in columns.positions.values():
            labels = [fields[position] if position < len(fields) else "" for fields in columns.sample]
            labels = [labels[row.index] for row in rows]
            is_label = not any("." in label and is_number(label) for label in set(labels))
            tells_apart = len(set(zip(labels, ages, strict=True))) == len(rows)
            if is_label and tells_apart and len(set(labels)) <= len(rows) / 2 and not _NAMES_A_STEP.search(name):
                raise TableError(
                    "ambiguous_column",
                    f"Cycles repeat, once for each value of column {quoted(name)}. If that names the cell, set "
                    f"`cell_column` to {position + 1}. If the file holds one cell, set `cell_column` to {NO_COLUMN}.",
                )


def refuse_time_series(rows: Sequence[Row], needs_cycle: bool) -> None:
    if len(rows) < MIN_SERIES_ROWS:
        return
    if needs_cycle:
        cycles = [{row.values["capacity_ah"] for row in run} for _, run in groupby(rows, _cycle_key)]
        is_series = sum(len(capacities) > 1 for capacities in cycles) >= len(cycles) / 2
        cause = f"has about {len(rows) / len(cycles):.0f} rows a cycle"
    else:
        gaps = [(later["measured_at"] - earlier["measured_at"]).total_seconds() for earlier, later in _steps(rows)]
        is_series = any(gaps) and median(filter(None, gaps)) < MIN_CYCLE_SECONDS
        cause = "has rows only seconds apart"
    if is_series:
        raise TableError(
            "time_series",
            f"The file {cause}: it looks like a log of samples or steps, not a per-cycle table. Export the cycle "
            "statistics or, if the column counts discharge alone, set `time_series` to true to take each cycle's "
            "largest capacity (false reads every row).",
        )


def refuse_running_total(rows: Sequence[Row], column: str, unit: CapacityUnit | None, rated_capacity_ah: float) -> None:
    rises = [later["capacity_ah"] - earlier["capacity_ah"] for earlier, later in _steps(rows)]
    if len(rises) < 2 or sum(rise >= 0 for rise in rises) < MIN_RISING_SHARE * len(rises) or median(rises) <= 0:
        return
    capacities = [row.values["capacity_ah"] for row in rows]
    # A total from the first cycle soon multiplies. A later stretch of one is about the cycle times a capacity.
    multiplies = max(capacities) > 2.5 * min(filter(None, capacities))
    per_cycle = median(row.values["capacity_ah"] / max(row.values.get("cycle", 1), 1) for row in rows)
    for candidate in [unit] if unit else list(UNITS_PER_AH):
        too_large = max(capacities) > 2 * rated_capacity_ah * UNITS_PER_AH[candidate]
        if too_large and (multiplies or fits(per_cycle, candidate, rated_capacity_ah)):
            raise TableError(
                "running_total",
                f"Column {quoted(column)} keeps rising, to {max(capacities):.6g}: it looks like a running total. Set "
                "`running_total` to true to take its increase each cycle (false reads it as it is), or set "
                "`capacity_column` to another column.",
            )


def largest_of_each_cycle(rows: Iterable[Row | BadRow]) -> Iterator[Row | BadRow]:
    """One row for each run of a cell's rows that share a cycle: its first, with the largest capacity."""
    open_cycles: dict[str | None, Row] = {}
    for row in rows:
        if isinstance(row, BadRow):
            yield row
            continue
        first = open_cycles.setdefault(row.values.get("cell_id"), row)
        if _cycle_key(first) == _cycle_key(row):
            first.values["capacity_ah"] = max(first.values["capacity_ah"], row.values["capacity_ah"], key=abs)
        else:
            yield first
            open_cycles[row.values.get("cell_id")] = row
    yield from open_cycles.values()


def increases(rows: Iterable[Row | BadRow]) -> Iterator[Row | BadRow]:
    """Each cycle's capacity, from a running total."""
    latest: dict[str | None, tuple[float, float]] = {}
    for row in rows:
        if isinstance(row, BadRow):
            yield row
            continue
        cell, cycle, total = row.values.get("cell_id"), row.values.get("cycle", 0), row.values["capacity_ah"]
        cycle_before, total_before = latest.get(cell, (min(cycle - 1, 0), 0.0))
        latest[cell] = cycle, total
        if cycle - cycle_before != 1:
            detail = f"The total after cycle {cycle - 1:g} is not in the row before, so the increase is unknown."
            yield BadRow(row.index, row.line, "running_total", detail)
        elif total < total_before:
            yield BadRow(row.index, row.line, "running_total", f"The total falls from {total_before:g} to {total:g}.")
        else:
            row.values["capacity_ah"] = round(total - total_before, 10)
            yield row
