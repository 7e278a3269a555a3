from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from app.files import ordering
from app.files.records import Row
from tests.files.memory import peak_bytes

START = datetime(2024, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("numbered_cells", [2, 1000])
@pytest.mark.parametrize("timed", [False, True])
def test_no_share_holds_a_row_older_than_its_cell_has_had(monkeypatch, timed, numbered_cells):
    monkeypatch.setattr(ordering, "_NUMBERED_CELLS", numbered_cells)
    monkeypatch.setattr(ordering, "_ROWS_PER_BLOCK", 7)
    # With times, the counter wraps.
    ages = [{"cycle": n % 9, "measured_at": START + timedelta(n)} if timed else {"cycle": n} for n in range(20)]
    readings = [age | {"cell_id": str(cell), "age": n} for cell in range(70) for n, age in enumerate(ages)]
    Random(1).shuffle(readings)
    rows = [Row(index, index + 2, values) for index, values in enumerate(readings)]
    shares, oldest_allowed = list(ordering.in_shares(rows, 100)), {}
    for share in shares:
        assert share == sorted(share)
        assert all(row.values["age"] > oldest_allowed.get(row.values["cell_id"], -1) for row in share)
        oldest_allowed |= {
            row.values["cell_id"]: row.values["age"] for row in sorted(share, key=lambda r: r.values["age"])
        }
    assert ([len(share) for share in shares], sorted(row for share in shares for row in share)) == ([100] * 14, rows)


def test_rows_wait_on_disk(monkeypatch):
    monkeypatch.setattr(ordering, "_ROWS_PER_BLOCK", 10)

    def peak_for(count):
        def order():
            rows = (Row(index, index, {"cycle": -index}) for index in range(count))
            assert sum(map(len, ordering.in_shares(rows, 1000))) == count

        return peak_bytes(order)

    assert peak_for(10_000) < 1.3 * peak_for(4_000)
