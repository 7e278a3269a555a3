"""Settles the decimal mark and the unit of capacity, which together decide the size of every value."""

from collections.abc import Iterable, Iterator, Sequence

from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.numbers import evident_decimal, first_two_way, parse_number
from app.files.options import CapacityUnit, Decimal
from app.files.records import BadRow, Row

UNITS_PER_AH: dict[CapacityUnit, int] = {"Ah": 1, "mAh": 1_000, "uAh": 1_000_000}
NUMERIC_FIELDS = ("capacity_ah", "cycle", "temperature_c", "rest_hours", "depth_of_discharge", "bms_number")
# Shares of rated capacity that a worn or an underrated cell may have. Narrow enough that a percentage seldom fits.
PLAUSIBLE_SHARES = (0.3, 2.0)
_PROBE_VALUES = 2_000


def fits(capacity: float, unit: CapacityUnit, rated_capacity_ah: float) -> bool:
    return PLAUSIBLE_SHARES[0] <= capacity / UNITS_PER_AH[unit] / rated_capacity_ah <= PLAUSIBLE_SHARES[1]


def _typical(capacities: Sequence[float]) -> float | None:
    """The upper quartile, since failed and partial cycles lie below the truth."""
    sizes = sorted(abs(capacity) for capacity in capacities if capacity)
    return sizes[len(sizes) * 3 // 4] if sizes else None


def choose_decimals(
    columns: Columns, asked: Decimal | None, unit: CapacityUnit | None, rated_capacity_ah: float
) -> dict[str, Decimal]:
    """The mark of each numeric field: as its own values show, or else as the other columns' do."""
    fields = [field for field in NUMERIC_FIELDS if field in columns.positions]
    if asked:
        return dict.fromkeys(fields, asked)
    texts = {field: columns.texts(columns.positions[field]) for field in fields}
    evident = {field: evident_decimal(texts[field][:: len(texts[field]) // _PROBE_VALUES + 1]) for field in fields}
    common = next(filter(None, evident.values()), None) or _unshown_decimal(columns, texts, unit, rated_capacity_ah)
    return {field: evident[field] or common for field in fields}


def _unshown_decimal(
    columns: Columns, texts: dict[str, list[str]], unit: CapacityUnit | None, rated_capacity_ah: float
) -> Decimal:
    """For a file whose numbers are all whole or look like 1,850."""
    example = first_two_way(text for column in texts.values() for text in column)
    if example is None or ("." in example and columns.header.grid.separator == ","):
        return "point"
    if first_two_way(texts["capacity_ah"]):
        marks: tuple[Decimal, Decimal] = ("point", "comma")
        # Without a unit, 1.850 Ah and 1,850 mAh are the same capacity.
        for candidate in [unit] if unit else list(UNITS_PER_AH):
            for mark in marks:
                typical = _typical([parse_number(text, mark) or 0 for text in texts["capacity_ah"]])
                if typical and fits(typical, candidate, rated_capacity_ah):
                    return mark
    raise TableError(
        "ambiguous_number",
        f"The mark in {quoted(example)} could set off decimals or thousands. Set `decimal` to point or comma.",
    )


def choose_unit(
    capacities: Sequence[float], column: str, in_header: CapacityUnit | None, rated_capacity_ah: float
) -> CapacityUnit:
    typical = _typical(capacities)
    if typical is None:
        return in_header or "Ah"
    fitting = next((unit for unit in UNITS_PER_AH if fits(typical, unit, rated_capacity_ah)), None)
    facts = f"Column {quoted(column)} holds values near {typical:.4g}, for a cell rated {rated_capacity_ah:g} Ah"
    if in_header is None:
        if fitting is None:
            raise TableError(
                "ambiguous_unit",
                f"{facts}, and names no unit. Check the rated capacity, or set `capacity_unit` or `capacity_column`.",
            )
        return fitting
    # Values a thousand times too large are rejected row by row. Too small, they would pass for a dead cell.
    if fitting and UNITS_PER_AH[fitting] < UNITS_PER_AH[in_header]:
        raise TableError(
            "ambiguous_unit", f"{facts}: they look like {fitting}, not the {in_header} named. Set `capacity_unit`."
        )
    return in_header


def in_amp_hours(
    rows: Iterable[Row | BadRow], unit: CapacityUnit, judged_by_ah: float | None
) -> Iterator[Row | BadRow]:
    """`judged_by_ah` is the rated capacity, if the unit was judged by it. Such a column may well mix units."""
    for row in rows:
        if unit != "Ah" and isinstance(row, Row):
            capacity = row.values["capacity_ah"]
            if judged_by_ah and fits(capacity, "Ah", judged_by_ah):
                detail = f"{capacity:g} looks like Ah among values in {unit}. Use one unit, or set `capacity_unit`."
                yield BadRow(row.index, row.line, "ambiguous_unit", detail)
                continue
            # Rounded, so that 1856.5 mAh is the very number that 1.8565 Ah is, and a duplicate of it.
            row.values["capacity_ah"] = float(f"{capacity / UNITS_PER_AH[unit]:.15g}")
        yield row
