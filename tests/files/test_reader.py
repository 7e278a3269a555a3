import codecs

import pytest

from tests.files.tables import faults, read, readings, refusal, utc, values
from tests.shared_data import shared_file

PLAIN = "cycle,capacity_ah\n1,1.8565\n2,1.8463\n3,1.8353\n"
READINGS = [(1, 1.8565), (2, 1.8463), (3, 1.8353)]


@pytest.mark.parametrize(
    "name",
    [
        "arbin-statistics.csv",
        "bdf-cycles.csv",
        "excel-german.csv",
        "excel-unicode.txt",
        "maccor-stats.txt",
        "neware-cycle.csv",
    ],
)
def test_cycler_exports_hold_the_plain_readings(name):
    table = read(shared_file(f"exports/{name}").read_bytes())
    assert sorted(readings(table)) == readings(read(shared_file("exports/plain.csv").read_bytes()))
    assert (table.layout.row_count, faults(table)) == (24, [])
    if "measured_at" in table.layout.columns:
        assert next(table.rows()).values["measured_at"].replace(second=0) == utc(2008, 4, 2, 15, 25)


def test_public_archives_read():
    archive = read(shared_file("exports/real-batteryarchive-cycle-data.csv").read_bytes(), rated=1.35)
    assert len(readings(archive)) == 9
    assert next(archive.rows()).values == {"cycle": 1, "capacity_ah": 1.292}
    summary = read(shared_file("exports/real-batterydata-summary.csv").read_bytes(), rated=0.022)
    assert dict(readings(summary))[2] == 0.02173834


@pytest.mark.parametrize(
    ("name", "rated", "empty"), [("calce_half_c", 1.1, 8), ("nasa_messy", 2, 25), ("isu", 0.25, 0)]
)
def test_real_fleets_read_but_for_their_empty_capacities(name, rated, empty):
    table = read(shared_file(f"data/{name}.csv").read_bytes(), rated=rated)
    assert [code for _, code in faults(table)] == ["missing_value"] * empty


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-32"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\r\n") + "\x1a",
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", "   "),
        PLAIN.upper().rstrip(),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Prüfung 7\nCapacity,2,Date,2024\n\n".encode("cp1252") + PLAIN.encode(),
        "循环号,放电容量(mAh)\n1,1856.5\n2,1846.3\n3,1835.3\n".encode("gbk"),
        "# by rack 4\ncycle,capacity_ah,\n1,1.8565,\n,,\n# paused\n2,1.8463,\ncycle,capacity_ah,\n3,1.8353,\n",
        "Cycle,Capacity\n-,mAh\n1,1856.5\n2,1846.3\n3,1835.3\n",
        "cycle,capacity_ah\n[1],[Ah]\n1,1.8565\n2,1.8463\n3,1.8353\n",
        "cycle,capacity_ah\n-,-\n1,1.8565\n2,1.8463\n3,1.8353\n",
        "Cycle;Capacity\n1;1.856,5\n2;1 846,3\n3;1835,3\n",
        "Cycle Index,Dchg Cap M Ah\n1,1856.5\n2,1846.3\n3,1835.3\n",
        "CYCLENO,DCHGCAPMAH\n1,1856.5\n2,1846.3\n3,1835.3\n",
        "Cycle,Charge Capacity (Ah),Q discharge/mA.h,Capacity (%)\n1,2,1856.5,93\n2,2,1846.3,92\n3,2,1835.3,91\n",
        'cycle,capacity_ah,note\n1,1.8565,"two\nlines"\n2,1.8463,a 5" fan\n3,1.8353\n',
    ],
)
def test_each_way_to_save_a_table_gives_the_same_readings(content):
    table = read(content)
    assert (readings(table), faults(table)) == (READINGS, [])


@pytest.mark.parametrize(
    "content",
    [
        "Cycle;Capacity (Ah)\n1;1,856\n",
        "Cycle;Capacity (mAh)\n1;1,856\n",
        "Cycle;Capacity (mAh)\n1;1.856\n",
        "Cycle;Capacity\n1;1,856\n",
        "Cycle,Capacity\n1,1856000\n",
    ],
)
def test_rated_capacity_settles_thousands_and_units(content):
    assert readings(read(content)) == [(1, 1.856)]


@pytest.mark.parametrize(
    "text",
    [
        "2008-04-19T15:25:00Z",
        "2008-04-19 17:25:00+02:00",
        "2008-04-19 10:25:00 -0500",
        "2008-04-19 15:25:00 UTC",
        "2008/4/19 15:25",
        "19.04.2008 15:25",
        "19-04-2008 15:25:00",
        "4/19/2008 3:25 PM",
        "4/19/08 3:25:00 p.m.",
        "19-Apr-08 15:25",
        "April 19th, 2008 at 3:25pm",
        "Sat, 19 Apr 2008 15:25:00 GMT",
        "Sat Apr 19 15:25:00 2008",
        "19 avril 2008 15:25",
        "2008年4月19日 15:25",
        "20080419T152500Z",
        "1208618700",
        "1208618700000",
        "39557.64236111",
        "39557,64236111",
    ],
)
def test_date_spellings(text):
    assert values(f"cycle;capacity_ah;Date\n1;1.85;{text}\n", "measured_at") == [utc(2008, 4, 19, 15, 25)]


@pytest.mark.parametrize(
    "text", ["2008-02-30", "2008-04-19 15:25 CEST", "1.20862E+09", "13:00", "0001-01-01T00:00+05:00"]
)
def test_a_time_that_cannot_be_known_is_a_bad_row(text):
    assert faults(read(f"cycle,capacity_ah,measured_at\n1,1.85,{text}\n2,1.84,2008-04-20\n")) == [(2, "invalid_time")]


def test_a_clock_that_fell_back_to_1970_is_no_serial_date():
    times = values("cycle,capacity_ah,timestamp\n1,1.85,1208618700\n2,1.84,40000\n", "measured_at")
    assert times[1] == utc(1970, 1, 1, 11, 6, 40)


def test_date_and_time_columns_are_joined():
    assert values("Date,Time,Cycle,Ah\n2008-04-19,15:25,1,1.85\n", "measured_at") == [utc(2008, 4, 19, 15, 25)]


def test_elapsed_time_is_not_taken_for_dates():
    table = read("Time,Cycle,Ah\n15487,1,1.85\n30925,2,1.84\n46256,3,1.83\n")
    assert "measured_at" not in table.layout.columns
    assert "'Time' is not read" in table.layout.notes[0]


def test_the_last_row_can_settle_day_and_month(monkeypatch):
    monkeypatch.setattr("app.files.columns.FIRST_ROWS", 2)
    content = "cycle,Ah,date\n1,1.85,01/02/2024\n2,1.85,02/02/2024\n3,1.85,03/02/2024\n4,1.85,13/02/2024\n"
    assert values(content, "measured_at")[0] == utc(2024, 2, 1)


def test_optional_columns_are_converted():
    [row] = read("Battery,Pack,Cycle,Ah,Temp (°F),DoD (%),Rest time (h),Counter\n007,P1,1,1.85,77,30,12,9\n").rows()
    assert row.values == {
        "cell_id": "007",
        "pack_id": "P1",
        "cycle": 1,
        "capacity_ah": 1.85,
        "temperature_c": 25,
        "depth_of_discharge": 0.3,
        "rest_hours": 12,
    }


def test_dates_alone_serve_for_age_in_days():
    content = "Date,Capacity\n2024-01-01,1.85\n2024-01-08,1.84\n"
    assert values(content, "measured_at", needs_cycle=False) == [utc(2024, 1, 1), utc(2024, 1, 8)]
    assert "`age_unit`" in refusal(content).detail
    assert "`time_column`" in refusal(PLAIN, needs_cycle=False).detail


SERIES = "cycle,Ah\n" + "".join(f"{cycle},{ah * step / 4}\n" for cycle, ah in READINGS for step in range(5))
TWO_CELLS = "rig,cycle,Ah\n" + "".join(f"{rig},{cycle},{ah}\n" for rig in "AB" for cycle, ah in READINGS)


@pytest.mark.parametrize(
    ("content", "option", "field", "expected"),
    [
        ("cycle,Capacity,Capacity\n1,1.9,1.8\n", {"capacity_column": "3"}, "capacity_ah", [1.8]),
        ("cycle,Charge Capacity,Out\n1,1.9,1.8\n", {"capacity_column": "out"}, "capacity_ah", [1.8]),
        ("cycle,q_dis,Q_DIS\n1,1,1.8\n", {"capacity_column": "Q_DIS"}, "capacity_ah", [1.8]),
        ("k,capacity\n7,1.8\n", {"cycle_column": "k"}, "cycle", [7]),
        ("cycle,capacity\n1,98.5\n", {"capacity_unit": "mAh"}, "capacity_ah", [0.0985]),
        ("cycle,capacity (mAh)\n1,1.85\n", {"capacity_unit": "Ah"}, "capacity_ah", [1.85]),
        ("cycle;mAh\n999;1850\n1.000;1849\n", {"decimal": "comma"}, "cycle", [999, 1000]),
        ("cycle,Ah,date\n1,1.8,01/02/2024\n", {"date_order": "mdy"}, "measured_at", [utc(2024, 1, 2)]),
        ("cycle,Ah,date\n1,1.8,08/04/19\n", {"date_order": "ymd"}, "measured_at", [utc(2008, 4, 19)]),
        ("cycle,Ah,timestamp\n1,1.8,15487\n", {"time_column": "none"}, "measured_at", [None]),
        ("cell,cycle,Ah\nЯщик,1,1.8\n".encode("cp1251"), {"encoding": "cp1251"}, "cell_id", ["Ящик"]),
        (TWO_CELLS, {"cell_column": "rig"}, "cell_id", list("AAABBB")),
        (SERIES, {"time_series": True}, "capacity_ah", [1.8565, 1.8463, 1.8353]),
        ("cycle,Ah\n1,1.8565\n2,3.7028\n3,5.5381\n", {"running_total": True}, "capacity_ah", [1.8565, 1.8463, 1.8353]),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(content, option, field, expected):
    assert f"`{next(iter(option))}`" in refusal(content).detail
    assert values(content, field, **option) == expected


def test_a_long_running_total_is_not_taken_for_milliamp_hours():
    content = "cycle,capacity\n" + "".join(f"{cycle},{cycle * 1.8:.1f}\n" for cycle in range(900, 1000))
    assert refusal(content).code == "running_total"


def test_a_running_total_gives_no_capacity_across_a_gap():
    table = read("cycle,Ah\n1,1.8\n2,3.5\n5,8.5\n6,10.1\n", running_total=True)
    assert (readings(table), faults(table)) == ([(1, 1.8), (2, 1.7), (6, 1.6)], [(4, "running_total")])


def test_rising_capacity_and_a_counter_reset_are_ordinary():
    assert len(readings(read("cycle,capacity\n1,1900\n2,1901\n3,1902\n4,1903\n"))) == 4
    assert len(readings(read("cycle,Ah\n" + "".join(f"{n % 6},{1.9 - n / 100}\n" for n in range(12))))) == 12


def test_a_log_by_the_second_is_refused_for_age_in_days():
    content = "timestamp,Ah\n" + "".join(f"{1208618700 + second},{1 + second / 100}\n" for second in range(30))
    assert refusal(content, needs_cycle=False).code == "time_series"


def test_bad_rows_are_reported_by_line_and_good_rows_kept():
    table = read(
        "Title\n\ncell,cycle,Ah\nA,1,1.85\nA,2,\nA,3,1,83\n\n"
        'A,4,"1.82\nA,5,inf\na/b,6,1.8\n,7,1.8\nA,1_0,1.8\nA,9,1.79\nTotal,37,1.8\nA,10'
    )
    assert readings(table) == [(1, 1.85), (9, 1.79)]
    assert faults(table) == [
        (5, "missing_value"),
        (6, "malformed_row"),
        (8, "malformed_row"),
        (9, "invalid_number"),
        (10, "invalid_id"),
        (11, "missing_value"),
        (12, "invalid_number"),
        (14, "summary_row"),
        (15, "malformed_row"),
    ]
    assert [row.index for row in table.rows()] == list(range(table.layout.row_count))


def test_amp_hours_among_milliamp_hours_do_not_pass_for_a_dead_cell():
    assert faults(read("cycle,capacity\n1,1850\n2,1.84\n3,1830\n")) == [(3, "ambiguous_unit")]


@pytest.mark.parametrize(
    ("unit", "code"), [("mAh/g", "missing_column"), ("Wh", "missing_rated_energy"), ("%", "ambiguous_unit")]
)
def test_another_quantity_is_not_taken_for_capacity(unit, code):
    assert refusal(f"cycle,capacity ({unit})\n1,1.85\n").code == code
    assert refusal(f"cycle,capacity\n-,{unit}\n1,1.85\n").code == code


def test_dates_and_ids_under_unknown_names_are_pointed_out():
    first, second = read("logged,asset id,cycle,Ah\n2024-01-01,A,1,1.85\n2024-01-02,B,7,1.84\n").layout.notes
    assert "`time_column`" in first
    assert "`cell_column`" in second


def test_a_guessed_code_page_is_noted_when_it_shapes_an_id():
    table = read("cell,cycle,Ah\nGröße,1,1.8\n".encode("cp1252"))
    assert next(table.rows()).values["cell_id"] == "Größe"
    assert "`encoding`" in table.layout.notes[0]


def test_one_damaged_byte_costs_one_row():
    table = read("cell,cycle,Ah\nä,1,1.8\nä,2,1.8\n".encode() + b"\xff,3,1.8\n")
    assert (table.layout.encoding, faults(table)) == ("utf-8", [(4, "invalid_id")])


@pytest.mark.parametrize(
    ("content", "options", "code"),
    [
        ("\n\n", {}, "empty_file"),
        ("1,1.85\n2,1.84\n", {}, "missing_column"),
        ("Notes\n\nCapacity falls with each cycle\n", {}, "missing_column"),
        (PLAIN, {"capacity_column": "Q"}, "missing_column"),
        (PLAIN, {"encoding": "zlib"}, "unknown_encoding"),
        (codecs.BOM_UTF16_LE + b"\x00\xd8a\x00", {}, "wrong_encoding"),
        (b"\xd0\xcf\x11\xe0 old workbook", {}, "unsupported_format"),
        (b"PK\x03\x04 cut off", {}, "unreadable_file"),
    ],
)
def test_faults_of_the_whole_file(content, options, code):
    assert refusal(content, **options).code == code


def test_a_header_alone_has_no_rows():
    assert list(read("Cycle,Chg. Cap.,DChg. Cap.\n").rows()) == []


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("space", ["\x0b", "\x0c", "\x1c", "\x85", "\u2003", "\u3000"])
def test_a_line_of_any_white_space_is_blank(separator, space):
    lines = ["cycle capacity_ah", space, "1 1.9", f"{space} {space}", "2 1.8", space]
    content = "\n".join(lines).replace(" ", separator)
    assert (values(content, "capacity_ah"), faults(read(content))) == ([1.9, 1.8], [])
