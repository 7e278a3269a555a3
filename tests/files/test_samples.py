from itertools import count, repeat

import pytest

from tests.files.tables import faults, notes, read, refusal, table_of, utc, values

START = 1_714_521_600  # 2024-05-01
FIRST = {"measured_at": utc(2024, 5, 1), "current_a": -1.25, "soc_percent": 80.5, "voltage_v": 3.7}


@pytest.mark.parametrize(
    "content",
    [
        "measured_at,current_a,soc_percent,voltage_v\n2024-05-01T00:00:00Z,-1.25,80.5,3.7\n",
        "Datum;Uhrzeit;Strom (A);Ladezustand (%);Spannung (V)\n01.05.2024;00:00:00;-1,25;80,5;3,7\n",
        f"timestamp,Battery Current (mA),State of Charge,Voltage (mV)\n{START},-1250,80.5%,3700\n",
        f"time,I/A,SOC,U/V\n{START},-1.25,0.805,3.7\n",
        f"ts,Dc/0/Current,Soc,Dc/0/Voltage,Cycles\n{START}000,-1.25,80.5,3.7,12\n",
    ],
)
def test_samples_are_recognised_and_converted(content):
    table = read(content)
    assert (table.layout.content, [row.values for row in table.rows()]) == ("samples", [FIRST])


def test_a_silent_bms_is_a_gap_and_a_garbled_field_a_bad_row():
    table = read(table_of("timestamp,current,soc", count(START, 10), [1, "", "x", 1], [50, "", 50, 51]))
    assert [row.line for row in table.rows()] == [2, 4, 5]
    assert faults(table) == [(4, "invalid_number")]


def test_samples_beside_a_figure_of_health_are_asked_about():
    dense, daily = (
        table_of("timestamp,current,soc,soh", count(START, gap), repeat(1), range(50, 60), repeat(97))
        for gap in (300, 86_400)
    )
    assert "`samples`" in refusal(dense, needs_cycle=False).detail
    assert values(dense, "soc_percent", samples=True) == list(range(50, 60))
    assert values(dense, "soh_percent", needs_cycle=False, samples=False) == [97] * 10
    assert values(daily, "soh_percent", needs_cycle=False) == [97] * 10
    assert "too far" in notes(daily, samples=True)


def test_the_charge_left_does_not_make_samples_readings():
    levels = range(20, 90, 5)
    content = table_of("timestamp,current,soc,capacity", count(START, 60), repeat(1), levels, [n / 50 for n in levels])
    assert read(content).layout.content == "samples"


def test_what_samples_leave_open_is_asked():
    assert "`current_unit`" in refusal(f"timestamp,current,soc\n{START},-1250,80\n").detail
    assert values(f"timestamp,current,soc\n{START},-1250,80\n", "current_a", current_unit="mA") == [-1.25]
    assert "`soc_column`" in refusal(f"timestamp,flow,gauge\n{START},1,80\n", current_column="flow").detail
    assert "`start_date`" in refusal("Time (s),current,soc\n0,1,80\n10,1,81\n").detail
    two_cells = table_of(
        "timestamp,unit,current,soc", [START, START, START + 9, START + 9], "abab", repeat(1), repeat(9)
    )
    assert "`cell_column`" in refusal(two_cells).detail
