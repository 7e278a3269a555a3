"""Settles the decimal mark and the unit, which together decide the size of every value."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from app.files import names
from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.numbers import evident_decimal, first_two_way, parse_number, split_unit
from app.files.options import Decimal, Unit
from app.files.records import BadRow, Row
from app.files.units import UNITS, Rating, typical, units_of

_TEXT_FIELDS = ("cell_id", "pack_id", "measured_at", "step")
_PROBE_VALUES = 2_000
# Where a cell's best values usually lie: as health, and as a share of its rated capacity.
_USUAL_HEALTH = (0.8, 1.05)
_USUAL_CAPACITY = (0.8, 1.2)
# Readings that differ by less than this are as good as one.
_NEGLIGIBLE = 0.01


def unit_after_values(columns: Columns) -> str:
    """As in 92 % or 58,700 mWh. Empty unless most values have the same."""
    endings = Counter(split_unit(text)[1] for text in columns.probe(columns.positions["value"]))
    return next((ending for ending, count in endings.items() if count > endings.total() / 2), "")


def stated_unit(columns: Columns) -> Unit | None:
    return names.unit(unit_after_values(columns)) or names.unit(columns.value_meaning())


def possible_units(columns: Columns, unit: Unit | None) -> list[Unit]:
    return [unit] if unit else units_of(names.quantity(columns.value_meaning()))


def choose_decimals(columns: Columns, asked: Decimal | None, units: list[Unit], rating: Rating) -> dict[str, Decimal]:
    """The mark of each numeric field: as its own values show, or else as the other columns' do."""
    fields = [field for field in columns.positions if field not in _TEXT_FIELDS]
    if asked:
        return dict.fromkeys(fields, asked)
    texts = {field: _marked_numbers(columns, field) for field in fields}
    evident = {field: evident_decimal(texts[field]) for field in fields}
    common = evident.get("value") or next(filter(None, evident.values()), None)
    common = common or _unshown_decimal(columns, texts, units, rating)
    return {field: evident[field] or common for field in fields}


def _marked_numbers(columns: Columns, field: str) -> list[str]:
    texts = [text for text in columns.fields(columns.positions[field]) if not text.isdigit()]
    return [split_unit(text)[0] for text in texts[:: len(texts) // _PROBE_VALUES + 1]]


def _unshown_decimal(columns: Columns, texts: dict[str, list[str]], units: list[Unit], rating: Rating) -> Decimal:
    """For a file whose numbers are all whole or look like 1,850."""
    example = first_two_way(text for column in texts.values() for text in column)
    if example is None or ("." in example and columns.header.grid.separator == ","):
        return "point"
    if first_two_way(texts.get("value", [])):
        marks: tuple[Decimal, Decimal] = ("point", "comma")
        # Without a unit, 1.850 Ah and 1,850 mAh are the same capacity.
        for unit in units:
            for mark in marks:
                size = typical(parse_number(text, mark) or 0 for text in texts["value"])
                if size and rating.fits(size, unit):
                    return mark
    raise TableError(
        "ambiguous_number",
        f"The mark in {quoted(example)} could set off decimals or thousands. Set `decimal` to point or comma.",
    )


def refuse_unrated_energy(columns: Columns, units: list[Unit], rating: Rating) -> None:
    if UNITS[units[0]][0] == "energy_wh" and not rating.energy_wh:
        raise TableError(
            "missing_rated_energy",
            f"Column {quoted(columns.name('value'))} holds energy, but the cohort has no rated energy to compare it "
            "with. Give the cohort its `rated_energy_wh`.",
        )


def choose_unit(columns: Columns, values: Sequence[float], stated: Unit | None, rating: Rating) -> Unit:
    units = units_of(UNITS[stated][0]) if stated else possible_units(columns, None)
    size = typical(values)
    if size is None:
        return stated or next(unit for unit in units if UNITS[unit][1] == 1)
    fitting = next((unit for unit in units if rating.fits(size, unit)), None)
    rated = f"{rating.energy_wh:g} Wh" if "Wh" in units else f"{rating.capacity_ah:g} Ah"
    facts = f"Column {quoted(columns.name('value'))} holds values near {size:.4g}, for a cell rated {rated}"
    if stated is None:
        if fitting is None and "Ah" in units and _USUAL_HEALTH[0] <= size / 100 <= _USUAL_HEALTH[1]:
            cure = "If they are health, set `capacity_unit` to percent. If not, check the rating and `capacity_column`."
            raise TableError("ambiguous_unit", f"{facts}, and names no unit. {cure}")
        if fitting is None:
            raise _ask_unit(f"{facts}, and names no unit. Check the rating and `capacity_column`")
        if fitting == "Ah":
            _weigh_health(columns, values, facts, rating)
        return fitting
    # Values far too large are rejected row by row. Too small, they would pass for a dead cell.
    if fitting and units.index(fitting) < units.index(stated):
        raise _ask_unit(f"{facts}: their unit looks like {fitting}, not {stated} as named. Check the header")
    return stated


def _weigh_health(columns: Columns, values: Sequence[float], facts: str, rating: Rating) -> None:
    """Values near 100, or near 1, may be health although they would also do as Ah."""
    best = sorted(map(abs, values))[len(values) * 19 // 20]
    as_capacity = rating.share(best, "Ah")
    for unit in units_of("soh_percent"):
        as_health = rating.share(best, unit)
        if _USUAL_HEALTH[0] <= as_health <= _USUAL_HEALTH[1] and abs(as_health - as_capacity) > _NEGLIGIBLE:
            is_normalised = len(values) > 1 and rating.share(max(values), unit) == 1 == rating.share(values[0], unit)
            if is_normalised or not _USUAL_CAPACITY[0] <= as_capacity <= _USUAL_CAPACITY[1]:
                raise _ask_unit(f"{facts}, and names no unit: it could be Ah, or health as a {unit}. Check which")
            columns.notes.append(f"{facts}. They are read as Ah. If they are health, set `capacity_unit` to {unit}.")


def _ask_unit(cause: str) -> TableError:
    return TableError("ambiguous_unit", f"{cause}, or set `capacity_unit` to one of {', '.join(UNITS)}.")


def in_own_unit(rows: Iterable[Row | BadRow], unit: Unit, judged_by: Rating | None) -> Iterator[Row | BadRow]:
    """Moves each value to its field. A column whose unit was `judged_by` the rating may well mix units."""
    field, per_unit = UNITS[unit]
    larger = units_of(field)[: units_of(field).index(unit)]
    for row in rows:
        if isinstance(row, Row) and (value := row.values.pop("value", None)) is not None:
            if judged_by and larger and (other := next((u for u in larger if judged_by.fits(value, u)), None)):
                detail = f"{value:g} looks like {other} among values in {unit}. Use one unit, or set `capacity_unit`."
                yield BadRow(row.index, row.line, "ambiguous_unit", detail)
                continue
            # Rounded, so that 1856.5 mAh is the very number that 1.8565 Ah is, and a duplicate of it.
            row.values[field] = value if per_unit == 1 else float(f"{value / per_unit:.15g}")
        yield row
