import gzip
import io

import pytest

from app.files import limits
from app.files.compression import unpacked
from app.files.options import ReadOptions
from app.files.reader import TableError, TableTooLarge, read_table
from tests.files.memory import peak_bytes

HEADER = b"cycle,capacity_ah\n"


@pytest.mark.parametrize(
    ("line", "times", "code"),
    [
        (b"1,1\n", limits.MAX_ROWS + 10_000, "too_many_rows"),
        (b"\n", limits.MAX_LINES + 1000, "too_many_rows"),
        (b"x", limits.MAX_LINE_CHARACTERS + 1, "line_too_long"),
        (b"1,", limits.MAX_COLUMNS + 1, "too_many_columns"),
    ],
)
def test_a_file_past_a_limit_is_refused_before_any_row(line, times, code):
    with pytest.raises(TableTooLarge) as caught:
        read_table(io.BytesIO(HEADER + b"1,1.85\n" * 300 + line * times), ReadOptions(), 2.0)
    assert caught.value.code == code


def test_memory_does_not_grow_with_rows(monkeypatch):
    monkeypatch.setattr("app.files.columns.FIRST_ROWS", 100)

    def peak_for(rows):
        content = HEADER + b"".join(b"%06d,1.8500000000\n" % cycle for cycle in range(rows))

        def read():
            assert sum(1 for _ in read_table(io.BytesIO(content), ReadOptions(), 2.0).rows()) == rows

        return peak_bytes(read)

    assert peak_for(20_000) < 1.3 * peak_for(8_000)


def test_gzip_is_unpacked_up_to_a_limit(monkeypatch):
    monkeypatch.setattr("app.files.compression.MAX_GUNZIPPED_BYTES", 1000)
    with unpacked(io.BytesIO(gzip.compress(HEADER) + gzip.compress(b"1,1.9\n"))) as file:
        assert read_table(file, ReadOptions(), 2.0).layout.row_count == 1
    with pytest.raises(TableTooLarge), unpacked(io.BytesIO(gzip.compress(b"0" * 1001))):
        pass
    with pytest.raises(TableError, match="cut off"), unpacked(io.BytesIO(gzip.compress(HEADER)[:-9])):
        pass
