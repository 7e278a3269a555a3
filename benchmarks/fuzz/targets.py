"""Each target takes any bytes, and fails only if a parser breaks its contract. None needs atheris."""

import io
import json
import math
import zipfile
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from app.files.compression import unpacked
from app.files.numbers import evident_decimal, parse_number
from app.files.options import ReadOptions
from app.files.reader import BadRow, TableError, read_table
from app.files.times import DateOrderEvidence, is_clock_time, parse_time
from app.files.units import VALUE_FIELDS
from benchmarks.fuzz.seeds import PART_SEPARATOR, WORKBOOK_PARTS

# The first byte of an input chooses among these.
READING_OPTIONS: list[dict[str, Any]] = [
    {},
    {"time_series": True},
    {"running_total": True},
    {"cell_per_column": True},
    {"count_rows": True},
    {"start_date": "2024-01-31"},
    {"date_order": "ymd", "decimal": "comma"},
    {"capacity_column": "2", "cycle_column": "1", "capacity_unit": "share"},
    {"time_series": True, "running_total": True, "step_column": "2"},
    {"cell_per_column": True, "count_rows": True, "time_column": "1", "encoding": "cp1251"},
]
SAMPLE_OPTIONS: list[dict[str, Any]] = [
    {},
    {"samples": True, "date_order": "dmy"},
    {"start_date": "2024-01-31"},
    {"current_column": "2", "soc_column": "3", "current_unit": "mA", "time_column": "1"},
]


def _read(choice: int, content: bytes, choices: list[dict[str, Any]]) -> bool:
    """Whether the file was read. If it was, its rows raise nothing, and hold only what can be stored or shown."""
    options = ReadOptions(**choices[choice % 16 % len(choices)])
    try:
        with unpacked(io.BytesIO(content)) as file:
            table = read_table(
                file,
                options,
                2.0,
                needs_cycle=not choice & 16,
                rated_energy_wh=None if choice & 32 else 7.4,
                given_id="given" if choice & 64 else None,
            )
            try:
                rows = list(table.rows())
            except TableError as error:
                raise AssertionError("a fault of the whole file must come before any row is stored") from error
    except TableError as error:
        assert error.detail.isprintable()
        return False
    json.loads(table.layout.model_dump_json())
    assert table.layout.value_column
    assert all(note.isprintable() for note in table.layout.notes)
    assert len({row.index for row in rows}) == len(rows) <= table.layout.row_count
    for row in rows:
        if isinstance(row, BadRow):
            assert row.detail.isprintable()
            continue
        assert sum(field in row.values for field in VALUE_FIELDS) == (table.layout.content == "readings")
        assert not any(isinstance(value, float) and math.isnan(value) for value in row.values.values())
        assert ("cell_id" in row.values) == table.layout.has_cell_ids
    return True


def text(data: bytes) -> bool:
    return bool(data) and _read(data[0], data[1:], READING_OPTIONS)


def samples(data: bytes) -> bool:
    return bool(data) and _read(data[0], data[1:], SAMPLE_OPTIONS)


def workbook(data: bytes) -> bool:
    """The input is the XML of the parts, since a changed archive hardly ever passes its checksums; or an archive."""
    content = data[1:]
    if not content.startswith(b"PK"):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            given = dict(zip(WORKBOOK_PARTS, content.split(PART_SEPARATOR), strict=False))
            for name, xml in (WORKBOOK_PARTS | given).items():
                archive.writestr(name, xml)
        content = file.getvalue()
    return bool(data) and _read(data[0], content, READING_OPTIONS)


def numbers(data: bytes) -> bool:
    spelt = data.decode(errors="surrogateescape")
    as_point, as_comma = parse_number(spelt, "point"), parse_number(spelt, "comma")
    for number in (as_point, as_comma):
        if number is not None:
            assert math.isfinite(number)
            assert (
                parse_number(repr(number), "point") == parse_number(repr(number).replace(".", ","), "comma") == number
            )
    assert (evident_decimal([spelt]) is None) == ((as_point is None) == (as_comma is None))
    return as_point is not None or as_comma is not None


def times(data: bytes) -> bool:
    evidence, is_read = DateOrderEvidence(), False
    for line, spelt in enumerate(data.decode(errors="surrogateescape").split("\n")):
        evidence.add(line, spelt)
        is_clock_time(spelt)
        for order in (None, "dmy", "mdy", "ymd"):
            if moment := parse_time(spelt, order, from_epoch=order == "mdy"):
                assert isinstance(moment, datetime) and moment.tzinfo is UTC
                assert parse_time(moment.isoformat(), None) == moment
                is_read = True
    try:
        evidence.order()
    except TableError as error:
        assert error.detail.isprintable()
    return is_read


TARGETS: dict[str, Callable[[bytes], bool]] = {
    target.__name__: target for target in (text, workbook, numbers, times, samples)
}
