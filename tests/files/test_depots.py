"""A depot's monthly health percentages, with dates and no cycle count."""

import pytest

from app.files.records import good_rows
from app.files.times import parse_time
from tests.files.tables import faults, read, refusal, table_of, utc, values

BY_DATE = {"rated": 560, "needs_cycle": False}
MONTHS = [f"2024-{month:02}" for month in range(1, 7)]
HEALTH = [99.5, 99.1, 98.9, 98.4, 98.2, 97.7]
WIDE = table_of("Month,Bus 101,Bus 102", MONTHS, HEALTH, HEALTH)
ACROSS = "Bus,2024-01,2024-02\n101,99.5,99.1\n102,,98.9\nAverage,99.5,99.0\n"


@pytest.mark.parametrize("title", ["Bus", "Fahrzeug", "Vehicle no."])
@pytest.mark.parametrize("days", [("01", "01"), ("03", "17")])
def test_buses_that_report_side_by_side_are_cells(title, days):
    dates = [f"{month}-{day}" for day in days for month in MONTHS]
    buses = ["101"] * 6 + ["102"] * 6
    assert values(table_of(f"{title},Date,Health %", buses, dates, HEALTH * 2), "cell_id", **BY_DATE) == buses


def test_a_battery_that_may_have_moved_to_another_bus_is_asked_about():
    content = table_of("Bus,Month,Health %", "AAABBB", MONTHS, HEALTH)
    assert "`cell_column` to 1" in refusal(content, **BY_DATE).detail
    assert not read(content, cell_column="none", **BY_DATE).layout.has_cell_ids
    assert not read(content, given_id="pack", **BY_DATE).layout.has_cell_ids


@pytest.mark.parametrize("buses", ["A", "AB", "ABC"])
@pytest.mark.parametrize("dates", [MONTHS, MONTHS[:1] * 3])
def test_one_row_for_each_bus_names_the_cells(buses, dates):
    assert values(table_of("Bus,Date,Health %", buses, dates, HEALTH), "cell_id", **BY_DATE) == list(buses)


@pytest.mark.parametrize(("title", "dates"), [("Unit", MONTHS), ("Pack", MONTHS), ("Ferry", MONTHS[:1] * 3)])
def test_what_may_name_batteries_is_asked_about(title, dates):
    content = table_of(f"{title},Date,Health %", "ABC", dates, HEALTH)
    assert "`cell_column` to 1" in refusal(content, **BY_DATE).detail
    assert values(content, "cell_id", cell_column="1", **BY_DATE) == list("ABC")


def test_a_bus_names_the_cell_of_samples():
    assert values("Bus,Timestamp,Current (A),SOC\n7,2024-01-01 10:00,1,50\n", "cell_id") == ["7"]


@pytest.mark.parametrize("options", [{}, {"cell_per_column": True}])
def test_months_across_are_dates(options):
    table = read("Battery health %\n" + ACROSS, **options, **BY_DATE)
    assert [
        tuple(map(row.values.get, ("cell_id", "measured_at", "soh_percent"))) for row in good_rows(table.rows())
    ] == [
        ("101", utc(2024, 1, 1), 99.5),
        ("101", utc(2024, 2, 1), 99.1),
        ("102", utc(2024, 2, 1), 98.9),
    ]
    assert set(faults(table)) == {(5, "summary_row")}


@pytest.mark.parametrize(("content", "title"), [(WIDE, "Bus 101 to Bus 102"), (ACROSS, "2024-01 to 2024-02")])
def test_only_the_files_own_titles_are_shown(content, title):
    assert f"Column '{title}'" in refusal(content, cell_per_column=True, **BY_DATE).detail
    layout = read(content, cell_per_column=True, capacity_unit="percent", **BY_DATE).layout
    assert set(layout.columns.values()) <= {title, "Month", "Bus"}


@pytest.mark.parametrize(
    "content", ["Bus,Date,Health %\nA,2024-01,99\nTotal,,99\n", "Month,Health %\n2024-01,99\nAverage,99\n"]
)
def test_a_row_of_totals_is_named(content):
    assert faults(read(content, **BY_DATE)) == [(3, "summary_row")]


def test_a_sheet_that_is_not_filled_in_is_not_said_to_lack_ids():
    assert read("Bus,Date,Health %\n", **BY_DATE).layout.has_cell_ids
    assert "'Health %' is empty" in refusal("Bus,Date,Health %\nA,2024-01,\n", **BY_DATE).detail
    table = read("Bus,Date,soh_percent\nA,2024-01,\n", **BY_DATE)
    assert (table.layout.has_cell_ids, faults(table)) == (True, [(2, "missing_value")])


def test_garbled_ids_point_to_the_encoding():
    content = "Bus,Date,Health %\n\xc0\xe2\xf2\xee,2024-01,99\n".encode("latin-1")
    assert "`encoding`" in refusal(content, **BY_DATE).detail
    assert "`encoding`" in next(read(content, encoding="utf-8", **BY_DATE).rows()).detail


def test_dates_without_cycles_point_to_days():
    assert "can be changed to days" in refusal("Date,Health %\n2024-01,99\n").detail


def test_a_column_for_each_bus_is_read_once_its_unit_is_given():
    assert "`capacity_unit` to percent" in refusal(WIDE, cell_per_column=True, **BY_DATE).detail
    first = next(iter(read(WIDE, cell_per_column=True, capacity_unit="percent", **BY_DATE).rows()))
    assert first.values == {"cell_id": "Bus 101", "soh_percent": 99.5, "measured_at": utc(2024, 1, 1)}


@pytest.mark.parametrize("text", ["2024-03", "2024/3", "03/2024", "Mar 2024", "März 2024", "Mar-2024"])
def test_a_month_is_its_first_day(text):
    assert parse_time(text, None) == utc(2024, 3, 1)


@pytest.mark.parametrize("text", ["2024-13", "3.2024", "Mar 24", "2024"])
def test_what_only_resembles_a_month_is_no_date(text):
    assert parse_time(text, "dmy") is None
