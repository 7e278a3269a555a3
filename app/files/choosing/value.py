"""Finds the column of capacity, health or energy, and passes over those that only sound like it."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

from app.files import names
from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.names import Value
from app.files.records import Row
from app.files.units import VALUE_FIELDS

VAGUE = (Value.CAPACITY, Value.AMP_HOURS, Value.ENERGY, Value.REMAINING)
# Capacity hardly comes back, so it rises by less than this share of itself a row. The charge left does at each charge.
_MOST_MEAN_RISE = 0.015
# From one row to the next. Estimates from single charges of a car differ by about 4 %.
_MOST_NOISE = 0.07
# A state of charge that varies by less than this share shows nothing of what follows it.
_LEAST_SOC_RANGE = 0.1


def choose_value(columns: Columns) -> None:
    if "value" in columns.asked:
        return
    candidates = columns.candidates("value")
    for rank, equals in candidates:
        titles = [columns.title(position) for position in equals]
        if rank == Value.OWN and len(set(map(str.lower, titles))) == len(titles):
            _take_own(columns, equals)
            return
        if sorted(titles) == ["Q_dis", "q_dis"]:  # batterydata.energy.gov writes the relative capacity in lower case
            equals = [equals[titles.index("Q_dis")]]
        if rank >= Value.HEALTH and columns.first and not any(columns.numbers(equals[0])):
            continue  # such as a health of "Good"
        if rank in VAGUE and len(equals) == 1:
            if _is_charge_left(columns, equals[0], rank):
                columns.leave_out(equals[0], "it looks like the charge left, not the capacity.")
                continue
            if any(rank < later < Value.REMAINING for later, _ in candidates) and _is_constant(columns, equals[0]):
                columns.leave_out(equals[0], "it never changes, like a rating.")
                continue
        columns.take("value", equals)
        return


def no_value(columns: Columns) -> TableError:
    unused = [equals[0] for rank, equals in columns.candidates("value") if rank in VAGUE]
    if "value" not in columns.asked and (
        doubted := [position for position in unused if any(columns.numbers(position))]
    ):
        return _charge_left(columns.title(doubted[-1]))
    for position in columns.free():
        if "value" in names.ranks(columns.title(position)) and not columns.texts(position):
            title = quoted(columns.title(position))
            return TableError("missing_column", f"Column {title} is empty. Fill it in, or set `capacity_column`.")
    cure = "If each cell has a column, set `cell_per_column` to true, and for health `capacity_unit` to percent."
    return columns.missing("discharge capacity, health or energy", "value", cure)


def refuse_charge_left(columns: Columns, rows: Sequence[Row]) -> None:
    """For a table of one row a reading. Even a noisy estimate of capacity does not swing as the charge left does."""
    if "value" not in columns.asked and is_vague(columns) and "depth_of_discharge" not in columns.positions:
        changes = _changes((row.values.get("cell_id", ""), row.values["value"]) for row in rows)
        if len(changes) > 4 and min(median(map(abs, changes)), 2 * _against_fade(changes)) > _MOST_NOISE:
            raise _charge_left(columns.name("value"))


def _charge_left(title: str) -> TableError:
    return TableError(
        "ambiguous_column",
        f"Column {quoted(title)} looks like the charge left, which says nothing of health. Set `capacity_column` to "
        "the column of full capacity, even if it is this one.",
    )


def _take_own(columns: Columns, positions: list[int]) -> None:
    """Each row may give its value under another of our own names."""
    positions = sorted(positions, key=lambda at: VALUE_FIELDS.index(columns.title(at).lower()))
    if len(positions) > 1 and not columns.header.is_export:
        positions = [at for at in positions if columns.texts(at)] or positions
        if len(columns.texts(positions[0])) == len(columns.first):
            del positions[1:]
    columns.positions["value"] = positions[0]
    columns.positions |= {columns.title(at).lower(): at for at in positions[1:]}


def _is_constant(columns: Columns, position: int) -> bool:
    texts = columns.texts(position)
    return len(texts) > 2 and len(set(texts)) == 1


def _is_charge_left(columns: Columns, position: int, rank: int) -> bool:
    values = columns.numbers(position)
    socs = [columns.positions["soc_percent"]] if "soc_percent" in columns.positions else []
    for soc in socs or [equals[0] for _, equals in columns.candidates("soc_percent")]:
        pairs = [(value, level) for value, level in zip(values, columns.numbers(soc), strict=True) if value and level]
        if pairs and _spread([level for _, level in pairs]) > _LEAST_SOC_RANGE:
            return _spread([value / level for value, level in pairs]) < _spread([value for value, _ in pairs]) / 2
    if rank != Value.REMAINING:
        return False
    ids = columns.fields(columns.positions["cell_id"]) if "cell_id" in columns.positions else [""] * len(values)
    changes = _changes(zip(ids, values, strict=True))
    return _against_fade(changes) > _MOST_MEAN_RISE or _spread([value for value in values if value]) > 0.5


def _changes(cells_and_values: Iterable[tuple[str, float | None]]) -> list[float]:
    """From each of a cell's values to its next, as a share of the larger."""
    rows = sorted(((cell, abs(value)) for cell, value in cells_and_values if value), key=lambda row: row[0])
    return [(b - a) / max(a, b) for (cell, a), (same, b) in pairwise(rows) if cell == same]


def _against_fade(changes: list[float]) -> float:
    """The mean change a row in the lesser of the two directions, since rows may come newest first."""
    rises, falls = sum(max(change, 0) for change in changes), sum(max(-change, 0) for change in changes)
    return min(rises, falls) / max(len(changes), 1)


def _spread(values: list[float]) -> float:
    """The range of the middle four fifths, as a share of the median."""
    sizes = sorted(map(abs, values))
    tenth = len(sizes) // 10
    return (sizes[-1 - tenth] - sizes[tenth]) / (median(sizes) or 1) if sizes else 0


def is_vague(columns: Columns) -> bool:
    """Whether the name leaves open if a value is of a charge or of a discharge."""
    return names.ranks(columns.value_meaning()).get("value", Value.CAPACITY) in VAGUE
