"""Reads a table of raw samples: a time, a current and a state of charge (SOC) in each row."""

from collections.abc import Iterator
from statistics import median

from app.files import names, scales, shapes
from app.files.choosing import cells, dates
from app.files.choosing.unread import note_unread
from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.options import CurrentUnit, ReadOptions
from app.files.parsing import RowParser
from app.files.records import BadRow, Destination, Row, Table, good_rows
from app.files.scan import Scan, layout_of, scan
from app.files.units import typical

_SIGNALS = ("current_a", "soc_percent")
# Charge cannot be counted from rows that lie further apart.
_LONGEST_USUAL_GAP_SECONDS = 900
# In multiples of the rated capacity an hour. No battery in service works at this for a quarter of its time.
_MOST_C_RATE = 20


def holds_samples(columns: Columns, options: ReadOptions) -> bool:
    if options.samples is not None:
        return options.samples
    if any(signal in columns.asked for signal in _SIGNALS):
        return True
    if "value" in columns.asked or options.time_series is not None or not all(map(columns.candidates, _SIGNALS)):
        return False
    if "value" not in columns.positions:
        return True
    if "measured_at" in columns.positions:
        rows = good_rows(RowParser(columns, options, ["measured_at"], {}, Scan(date_order="dmy")).parse(columns.first))
        if len(rows) >= shapes.MIN_SERIES_ROWS and _is_dense(rows):
            raise TableError(
                "ambiguous_content",
                f"The file has samples of current and state of charge, and also {quoted(columns.name('value'))}. "
                "Set `samples` to true to count capacity from the current, or to false to read that column.",
            )
    return False


def read_samples(columns: Columns, options: ReadOptions, destination: Destination) -> Table:
    for name in columns.positions.keys() - {"cell_id", "measured_at", *_SIGNALS}:
        del columns.positions[name]
    columns.choose(*_SIGNALS, "voltage_v", "temperature_c", "pack_id")
    for name, what in zip(_SIGNALS, ("current", "state of charge"), strict=True):
        if name not in columns.positions:
            raise columns.missing(what, name)
    if "measured_at" not in columns.positions:
        raise dates.no_time(columns, "samples need")
    decimals = scales.choose_decimals(columns, options.decimal, [], destination.rating)
    whole = scan(columns, options.date_order)
    first = good_rows(RowParser(columns, options, ["measured_at"], decimals, whole).parse(columns.first))
    cells.weigh_guessed_ids(columns, first, destination.given_id)
    if not destination.given_id:
        cells.choose_vehicles(columns, first)
    if "cell_id" not in columns.positions and options.cell_column is None:
        cells.refuse_unnamed_cells(columns, first)
    if len(first) > 1 and not _is_dense(first):
        columns.notes.append("The samples are more than 15 minutes apart, which is too far to count charge from.")

    stated = options.current_unit or _stated_current_unit(columns.name("current_a"))
    if stated is None:
        _refuse_unlikely_amperes(columns, first, destination)
    factors = {
        "current_a": 1e-3 if stated == "mA" else 1,
        "soc_percent": _soc_factor(columns, first),
        "voltage_v": 1e-3
        if "voltage_v" in columns.positions and names.key(columns.name("voltage_v"))[-2:] == "mv"
        else 1,
    }
    factors = {name: factor for name, factor in factors.items() if factor != 1}
    parser = RowParser(columns, options, ["measured_at"], decimals, whole)
    note_unread(columns)

    def rows() -> Iterator[Row | BadRow]:
        for row in parser.parse(columns.header.body()):
            if isinstance(row, Row):
                if "current_a" not in row.values and "soc_percent" not in row.values:
                    continue  # the logger ran while the BMS was silent: a gap, not a fault
                for name, factor in factors.items():
                    if name in row.values:
                        row.values[name] = round(row.values[name] * factor, 9)
            yield row

    layout = layout_of(
        columns,
        whole,
        content="samples",
        columns_read=columns.described(),
        unit=stated or "A",
        capacity_unit="Ah",
        capacity_unit_from="option" if options.current_unit else "header" if stated else "rated_capacity",
        decimal=decimals["current_a"],
    )
    return Table(layout, rows)


def _is_dense(rows: list[Row]) -> bool:
    gaps = shapes.seconds_between(rows)
    return not gaps or median(gaps) <= _LONGEST_USUAL_GAP_SECONDS


def _stated_current_unit(title: str) -> CurrentUnit | None:
    simple = names.key(title).removesuffix("s").removesuffix("mp")
    if simple.endswith("ma") and not simple.endswith("stroma"):
        return "mA"
    return "A" if simple.endswith("a") else None


def _refuse_unlikely_amperes(columns: Columns, rows: list[Row], destination: Destination) -> None:
    size, rated_ah = typical(row.values.get("current_a", 0) for row in rows), destination.rating.capacity_ah
    if size and size > _MOST_C_RATE * rated_ah:
        raise TableError(
            "ambiguous_unit",
            f"Column {quoted(columns.name('current_a'))} holds values near {size:.4g}, for a cell rated "
            f"{rated_ah:g} Ah, and names no unit. Set `current_unit` to A or mA.",
        )


def _soc_factor(columns: Columns, rows: list[Row]) -> float:
    """No battery spends its days between 0 and 1 %."""
    levels = sorted(row.values["soc_percent"] for row in rows if row.values.get("soc_percent"))
    if not levels or levels[len(levels) * 99 // 100] > 1 or levels[0] == 1:
        return 1
    columns.notes.append(f"Column {quoted(columns.name('soc_percent'))} runs up to 1, which is read as 100 %.")
    return 100
