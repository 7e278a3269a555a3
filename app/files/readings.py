"""Reads a table whose rows give capacity, health or energy."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.files import scales, shapes, wide
from app.files.choosing import cells, dates, steps, value
from app.files.choosing.unread import note_unread
from app.files.columns import Columns
from app.files.errors import TableError
from app.files.options import ReadOptions
from app.files.parsing import RowParser
from app.files.records import BadRow, Destination, Record, Row, Table, good_rows
from app.files.scan import layout_of, scan
from app.files.units import CAPACITY_UNITS, UNITS, VALUE_FIELDS

_OPTIONAL_FIELDS = ("temperature_c", "uncertainty_percent", "rest_hours", "depth_of_discharge", "pack_id")


def required_fields(columns: Columns, options: ReadOptions, destination: Destination) -> list[str]:
    """Chooses the columns that are still open, and returns the fields that each row must have."""
    if "value" not in columns.positions:
        raise value.no_value(columns)
    if "value" not in columns.asked and options.cell_per_column is None:
        wide.refuse_cells_side_by_side(columns)
    if not options.count_rows:
        columns.choose("cycle")
    columns.choose(*_OPTIONAL_FIELDS)
    # In another program's file, a "BMS number" is more likely a serial number.
    if columns.name("value").lower() in VALUE_FIELDS:
        columns.choose("bms_number")
    # Values under different names cannot be compared or subtracted.
    for name in ("current_a", "soc_percent", *(VALUE_FIELDS if options.time_series or options.running_total else ())):
        columns.positions.pop(name, None)

    if options.count_rows and "cycle" in columns.positions:
        raise TableError("ambiguous_column", "Set either `count_rows` or `cycle_column`, not both.")
    if (options.time_series or options.running_total) and "cycle" not in columns.positions:
        raise TableError("missing_column", "`time_series` and `running_total` need cycle numbers. Set `cycle_column`.")
    if not destination.needs_cycle:
        if "measured_at" not in columns.positions:
            raise dates.no_time(columns, "age in days needs")
        return ["value", "measured_at"]
    if "cycle" not in columns.positions and not options.count_rows:
        raise _no_cycles(columns)
    return ["value"] if options.count_rows else ["value", "cycle"]


def _no_cycles(columns: Columns) -> TableError:
    if "measured_at" not in columns.positions:
        return columns.missing("cycle numbers", "cycle", "If each row is one cycle, set `count_rows` to true.")
    return TableError(
        "missing_column",
        "The file has dates, but no column of cycle numbers was found. To go by the dates, use a new cohort with "
        "`age_unit` set to days. A cohort that has no cells yet can be changed to days, with "
        "PATCH /v1/cohorts/{id}. Otherwise set `cycle_column`, or set `count_rows` to true if each row is one cycle.",
    )


def read_readings(columns: Columns, options: ReadOptions, destination: Destination) -> Table:
    rating, required = destination.rating, required_fields(columns, options, destination)
    is_discharge = steps.choose_steps(columns, options)
    stated = options.capacity_unit or scales.stated_unit(columns)
    units = scales.possible_units(columns, stated)
    scales.refuse_unrated_energy(columns, units, rating)
    decimals = scales.choose_decimals(columns, options.decimal, units, rating)
    whole = scan(columns, options.date_order)
    parser = RowParser(columns, options, required, decimals, whole, is_discharge)

    first = good_rows(parser.parse(columns.first))
    cells.weigh_guessed_ids(columns, first, destination.given_id)
    if not destination.given_id:
        cells.choose_vehicles(columns, first)
    if ("cell_id" in parser.fields) != ("cell_id" in columns.positions):
        parser = replace(parser)
        first = good_rows(parser.parse(columns.first))
    is_negative = shapes.counts_downwards(first)
    if is_negative:
        columns.notes.append("Every capacity is negative, as some cyclers count discharge. The sign is dropped.")

    def reshaped(rows: Iterable[Row | BadRow]) -> Iterable[Row | BadRow]:
        rows = shapes.negated(rows) if is_negative else rows
        rows = shapes.numbered(rows) if options.count_rows else rows
        rows = shapes.largest_of_each_cycle(rows) if options.time_series else rows
        return shapes.increases(rows) if options.running_total else rows

    first = [row for row in good_rows(reshaped(first)) if "value" in row.values]
    if not columns.header.is_export:
        _refuse_other_shapes(columns, first, options, destination)
        if options.running_total is None:
            shapes.refuse_running_total(first, columns.name("value"), units, rating)
    unit = options.capacity_unit or scales.choose_unit(columns, [row.values["value"] for row in first], stated, rating)
    note_unread(columns)

    def rows(records: Iterable[Record]) -> Iterator[Row | BadRow]:
        return scales.in_own_unit(reshaped(parser.parse(records)), unit, None if stated else rating)

    layout = layout_of(
        columns,
        whole,
        content="readings",
        columns_read={
            UNITS[unit][0] if name == "value" else name: title for name, title in columns.described().items()
        },
        unit=unit,
        capacity_unit=next((each for each in CAPACITY_UNITS if each == unit), "Ah"),
        capacity_unit_from="option" if options.capacity_unit else "header" if stated else "rated_capacity",
        decimal=decimals["value"],
    )
    return Table(layout, lambda: rows(columns.header.body()))


def _refuse_other_shapes(columns: Columns, first: list[Row], options: ReadOptions, destination: Destination) -> None:
    if "cell_id" not in columns.positions and options.cell_column is None and not options.time_series:
        cells.refuse_unnamed_cells(columns, first)
        if not destination.given_id:
            cells.refuse_equipment(columns, first)
    if options.time_series is None:
        shapes.refuse_time_series(first, destination.needs_cycle, steps.has_steps(columns))
        value.refuse_charge_left(columns, first)
    if options.count_rows:
        shapes.refuse_newest_first(first)
