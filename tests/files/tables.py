"""Short ways to write a table and to read it."""

import io
from datetime import UTC, datetime

import pytest

from app.files.options import ReadOptions
from app.files.reader import BadRow, Row, TableError, read_table


def table_of(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


def notes(content, **options):
    return " ".join(read(content, **options).layout.notes)


def read(content, rated=2.0, needs_cycle=True, rated_wh=None, given_id=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(
        io.BytesIO(data),
        ReadOptions(**options),
        rated,
        needs_cycle=needs_cycle,
        rated_energy_wh=rated_wh,
        given_id=given_id,
    )


def values(content, field, **options):
    return [row.values.get(field) for row in read(content, **options).rows()]


def readings(table):
    return [(row.values["cycle"], row.values["capacity_ah"]) for row in table.rows() if isinstance(row, Row)]


def faults(table):
    return [(row.line, row.code) for row in table.rows() if isinstance(row, BadRow)]


def refusal(content, **options):
    with pytest.raises(TableError) as caught:
        read(content, **options)
    return caught.value


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def sample_table():
    """A cell of 1.8 Ah, charged from 20 to 90 % and back once a day at 0.54 A, with a sample every two minutes."""
    day = [(0, 20)] * 5 + [(0.54, 20 + n) for n in range(70)] + [(0, 90)] * 5 + [(-0.54, 90 - n) for n in range(70)]
    rows = [(1_714_521_600 + 86_400 * days + 120 * n, *sample) for days in range(3) for n, sample in enumerate(day)]
    return table_of("Timestamp,Current (A),SOC (%)", *zip(*rows, strict=True))
