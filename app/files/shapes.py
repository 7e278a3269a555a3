"""Tables that are not one capacity a cycle: how to notice them, and how to read them once the user has said so."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from app.files.errors import TableError, quoted
from app.files.options import Unit
from app.files.records import BadRow, Row
from app.files.units import PLAUSIBLE_SHARES, Rating

# Fewer rows that share a cycle are conflicts, to be reported one by one.
MIN_SERIES_ROWS = 8
# No cell is charged and discharged in two minutes.
MIN_CYCLE_SECONDS = 120
# A total falls only where a test was restarted.
MIN_RISING_SHARE = 0.9
# A BMS is asked for its capacity no more often than this, and the answers within one cycle agree this well.
MIN_POLL_SECONDS = 1_200
LEAST_STEADY_SHARE = 0.6
# Rows further apart than this are a daily log, and no steps of a test.
MAX_STEP_SECONDS = 20 * 3_600


def _cycle_key(row: Row) -> tuple[Any, ...]:
    return row.values.get("cell_id"), row.values.get("bms_number"), row.values.get("cycle")


def _by_cell(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.values.get("cell_id", ""))


def _steps(rows: Sequence[Row]) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each pair of a cell's successive readings."""
    cells = defaultdict(list)
    for row in rows:
        cells[row.values.get("cell_id"), row.values.get("bms_number")].append(row.values)
    axis = "measured_at" if all("measured_at" in row.values for row in rows) else "cycle"
    return [pair for cell in cells.values() for pair in pairwise(sorted(cell, key=lambda each: each.get(axis, 0)))]


def seconds_between(rows: Sequence[Row]) -> list[float]:
    """The gaps between each cell's successive times."""
    pairs = _steps([row for row in rows if "measured_at" in row.values])
    return [gap for a, b in pairs if (gap := (b["measured_at"] - a["measured_at"]).total_seconds())]


def why_time_series(rows: Sequence[Row], needs_cycle: bool, has_steps: bool) -> str | None:
    rows = [row for row in rows if "value" in row.values]
    cycles = [list(run) for key, run in groupby(_by_cell(rows), _cycle_key) if key[-1] is not None]
    is_all_zero = len(cycles) < len(rows) and not any(row.values["value"] for row in rows)
    if len(rows) < MIN_SERIES_ROWS and not is_all_zero:
        return None
    logged_within = sum(_is_logged_within(cycle, has_steps) for cycle in cycles if len(cycle) > 1)
    if cycles and (is_all_zero or logged_within >= len(cycles) / 2):
        return f"has about {len(rows) / len(cycles):.0f} rows a cycle"
    if _zigzags(cycles) and median(seconds_between(rows) or [0]) < MAX_STEP_SECONDS:
        return "goes up and down by turns within its cycles"
    if not needs_cycle and (gaps := seconds_between(rows)) and median(gaps) < MIN_CYCLE_SECONDS:
        return "has rows only seconds apart"
    return None


def _is_logged_within(cycle: list[Row], has_steps: bool) -> bool:
    """Unlike a BMS that is asked each day, whose capacity stays about the same until its counter ticks."""
    sizes = sorted(abs(row.values["value"]) for row in cycle)
    if sizes[0] == sizes[-1]:
        return False
    gaps = seconds_between(cycle)
    counts_up = sizes[len(sizes) // 10] < LEAST_STEADY_SHARE * sizes[-1 - len(sizes) // 10]
    return has_steps or counts_up or not gaps or median(gaps) < MIN_POLL_SECONDS


def _zigzags(cycles: list[list[Row]]) -> bool:
    """As a charge and a discharge do in turn. The noise of a BMS goes either way."""
    pairs = [
        (float(cycle[0].values["value"]), float(cycle[-1].values["value"])) for cycle in cycles if len(cycle) in (2, 3)
    ]
    if len(pairs) < max(MIN_SERIES_ROWS / 2, 0.9 * len(cycles)):
        return False
    steps = [end - start for start, end in pairs]
    returns = [after[0] - before[1] for before, after in pairwise(pairs)]
    return (max(steps) < 0 < min(returns)) or (max(returns) < 0 < min(steps))


def refuse_time_series(rows: Sequence[Row], needs_cycle: bool, has_steps: bool) -> None:
    if cause := why_time_series(rows, needs_cycle, has_steps):
        raise TableError(
            "time_series",
            f"The file {cause}: it looks like a log of samples or steps, not a per-cycle table. Export the cycle "
            "statistics, or set `time_series` to true to take each cycle's largest discharge capacity (false reads "
            "every row).",
        )


def refuse_newest_first(rows: Sequence[Row]) -> None:
    timed = [row.values for row in _by_cell(rows) if "measured_at" in row.values]
    pairs = [(a, b) for a, b in pairwise(timed) if a.get("cell_id") == b.get("cell_id")]
    if sum(a["measured_at"] > b["measured_at"] for a, b in pairs) > len(pairs) / 4:
        raise TableError("unordered_rows", "`count_rows` numbers rows from the top. Sort the file oldest first.")


def refuse_running_total(rows: Sequence[Row], column: str, units: list[Unit], rating: Rating) -> None:
    rises = [later["value"] - earlier["value"] for earlier, later in _steps(rows)]
    if len(rises) < 2 or sum(rise >= 0 for rise in rises) < MIN_RISING_SHARE * len(rises) or median(rises) <= 0:
        return
    capacities = [row.values["value"] for row in rows]
    # A total from the first cycle soon multiplies. A later stretch of one is about the cycle times a capacity.
    multiplies = max(capacities) > 2.5 * min(filter(None, capacities))
    per_cycle = median(row.values["value"] / max(row.values.get("cycle", 1), 1) for row in rows)
    for unit in units:
        if rating.share(max(capacities), unit) > PLAUSIBLE_SHARES[1] and (multiplies or rating.fits(per_cycle, unit)):
            raise TableError(
                "running_total",
                f"Column {quoted(column)} keeps rising, to {max(capacities):.6g}: it looks like a running total. Set "
                "`running_total` to true to take its increase each cycle (false reads it as it is), or set "
                "`capacity_column` to another column.",
            )


def counts_downwards(rows: Sequence[Row]) -> bool:
    values = [value for row in rows if (value := row.values.get("value"))]
    return len(values) > 1 and max(values) < 0


def negated(rows: Iterable[Row | BadRow]) -> Iterator[Row | BadRow]:
    for row in rows:
        if isinstance(row, Row) and row.values.get("value"):
            row.values["value"] *= -1
        yield row


def numbered(rows: Iterable[Row | BadRow]) -> Iterator[Row | BadRow]:
    """Counts each cell's rows as its cycles. A row that cannot be read is a cycle of the cell in the row before."""
    counts: Counter[str | None] = Counter()
    cell = None
    for row in rows:
        cell = row.values.get("cell_id") if isinstance(row, Row) else cell
        counts[cell] += 1
        if isinstance(row, Row):
            row.values["cycle"] = float(counts[cell])
        yield row


def largest_of_each_cycle(rows: Iterable[Row | BadRow]) -> Iterator[Row | BadRow]:
    """One row for each run of a cell's rows that share a cycle: its first, with the largest capacity.

    A cycle that never leaves zero has had no discharge, and gives no row.
    """
    open_cycles: dict[str | None, Row] = {}
    for row in rows:
        if isinstance(row, BadRow):
            yield row
            continue
        first = open_cycles.setdefault(row.values.get("cell_id"), row)
        if _cycle_key(first) == _cycle_key(row):
            first.values["value"] = max(first.values["value"], row.values["value"], key=abs)
        else:
            if first.values["value"]:
                yield first
            open_cycles[row.values.get("cell_id")] = row
    yield from (row for row in open_cycles.values() if row.values["value"])


def increases(rows: Iterable[Row | BadRow]) -> Iterator[Row | BadRow]:
    """Each cycle's capacity, from a running total."""
    latest: dict[str | None, tuple[float, float]] = {}
    for row in rows:
        if isinstance(row, BadRow):
            yield row
            continue
        cell, cycle, total = row.values.get("cell_id"), row.values.get("cycle", 0), row.values["value"]
        cycle_before, total_before = latest.get(cell, (min(cycle - 1, 0), 0.0))
        latest[cell] = cycle, total
        if cycle - cycle_before != 1:
            detail = f"The total after cycle {cycle - 1:g} is not in the row before, so the increase is unknown."
            yield BadRow(row.index, row.line, "running_total", detail)
        elif total < total_before:
            yield BadRow(row.index, row.line, "running_total", f"The total falls from {total_before:g} to {total:g}.")
        else:
            row.values["value"] = round(total - total_before, 10)
            yield row
