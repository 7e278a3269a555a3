"""A depot's monthly health percentages, with dates and no cycle count."""

import pytest

from app.files.times import parse_time
from tests.files.tables import read, refusal, table_of, utc, values

BY_DATE = {"rated": 560, "needs_cycle": False}
MONTHS = [f"2024-{month:02}" for month in range(1, 7)]
HEALTH = [99.5, 99.1, 98.9, 98.4, 98.2, 97.7]
WIDE = table_of("Month,Bus 101,Bus 102", MONTHS, HEALTH, HEALTH)


@pytest.mark.parametrize("title", ["Bus", "Fahrzeug", "Vehicle no."])
@pytest.mark.parametrize("days", [("01", "01"), ("03", "17")])
def test_buses_that_report_side_by_side_are_cells(title, days):
    dates = [f"{month}-{day}" for day in days for month in MONTHS]
    buses = ["101"] * 6 + ["102"] * 6
    assert values(table_of(f"{title},Date,Health %", buses, dates, HEALTH * 2), "cell_id", **BY_DATE) == buses


def test_a_battery_that_moved_to_another_bus_stays_one_cell():
    content = table_of("Bus,Month,Health %", "AAABBB", MONTHS, HEALTH)
    assert not read(content, **BY_DATE).layout.has_cell_ids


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
