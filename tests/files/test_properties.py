import csv
import io
import math
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from app.files.export import csv_lines
from app.files.options import ReadOptions
from app.files.reader import TableError, read_table

SEEDED = settings(derandomize=True, deadline=None, max_examples=100, database=None)
LOG = [
    "cell_id",
    "cycle",
    "capacity_ah",
    "measured_at",
    "rest_hours",
    "temperature_c",
    "depth_of_discharge",
    "bms_number",
    "age",
    "status",
    "note",
]
IDS = st.text(st.sampled_from("=+-@'\",; #\\a7") | st.characters(), min_size=1, max_size=20).filter(
    lambda text: text.isprintable() and "/" not in text
)


def read(data, **options):
    return list(read_table(io.BytesIO(data), ReadOptions(**options), 2.0).rows())


@SEEDED
@given(
    st.lists(
        st.fixed_dictionaries(
            {"cell_id": IDS, "capacity_ah": st.floats(0, 4), "bms_number": st.integers(0, 3)},
            optional={
                "measured_at": st.datetimes(timezones=st.just(UTC)),
                "temperature_c": st.floats(-40, 80),
                "rest_hours": st.floats(0, 1e3),
                "depth_of_discharge": st.floats(0.01, 1),
            },
        ),
        max_size=8,
    ),
    st.text(max_size=20),
)
@example([{"cell_id": name, "capacity_ah": 1.125, "bms_number": 0} for name in ("NaN", "Total", '="7"', "cell_id")], "")
def test_an_export_reads_back_and_holds_no_formula(readings, note):
    readings = [reading | {"cycle": cycle + 0.125} for cycle, reading in enumerate(readings)]
    text = "".join(csv_lines(LOG, [reading | {"status": "used", "note": note} for reading in readings]))
    assert [row.values for row in read(text.encode())] == readings
    for row in csv.DictReader(io.StringIO(text, newline="")):
        assert not (row["cell_id"] + "x").lstrip().startswith(tuple("=+-@"))
        assert not row["note"].lstrip().startswith(tuple("=+-@"))


def test_an_export_leaves_numbers_as_numbers():
    lines = csv_lines(["a", "b", "c", "d"], [{"a": -5.0, "b": "-5", "c": math.inf}])
    assert list(lines) == ["a,b,c,d\r\n", "-5,'-5,,\r\n"]


@pytest.mark.parametrize("seed", range(150))
def test_any_mix_of_habits_reads_rightly_or_asks_about_dates(seed):
    draw = Random(seed)
    unit, scale = draw.choice([(" (Ah)", 1), ("_mAh", 1000), ("", 1), ("", 1000)])
    mark, spelling = draw.choice(".,"), draw.choice(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%c"])
    start = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=draw.randrange(365))
    expected = [
        {"cycle": n, "capacity_ah": draw.randrange(15_000, 20_000) / 1e4, "measured_at": start + timedelta(hours=9 * n)}
        for n in range(draw.randint(1, 30))
    ]
    rows = [["Cycle", f"Discharge Capacity{unit}", "Date", "Remark"]] + [
        [
            each["cycle"],
            f"{each['capacity_ah'] * scale:g}".replace(".", mark),
            each["measured_at"].strftime(spelling),
            "ü; x",
        ]
        for each in expected
    ]
    order = draw.sample(range(4), 4)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=draw.choice(",;\t|"), quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer.writerows([["Rack 4, cycle test"], []] * draw.randrange(3) + [[row[at] for at in order] for row in rows])
    data = text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    if "/" in spelling and all(each["measured_at"].day <= 12 for each in expected):
        with pytest.raises(TableError, match="`date_order`"):
            read(data)
    else:
        assert [row.values for row in read(data)] == expected
