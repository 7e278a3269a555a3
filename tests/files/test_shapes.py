"""Tables that are not one row for each cycle of each cell."""

from itertools import count, cycle, repeat

import pytest

from tests.files.tables import faults, notes, read, readings, refusal, table_of, values

HOURS = [f"2024-05-{1 + hour // 24:02} {hour % 24:02}:00" for hour in range(0, 600, 3)]


def steps(title, charge, discharge, rest):
    rows = [(n, word, ah) for n in range(1, 5) for word, ah in ((charge, 2.1), (rest, 0), (discharge, 2 - n / 100))]
    return table_of(f"Cycle,{title},Capacity (Ah),Date", *zip(*rows, strict=True), HOURS)


@pytest.mark.parametrize(
    "words",
    [
        ("Step Name", "CC_Chg", "CC_DChg", "Rest"),
        ("State", "C", "D", "R"),
        ("Mode", "Charging", "Discharging", "Pause"),
        ("type", "charge", "discharge", "impedance"),
        ("Current (A)", 1, -1, 0),
    ],
)
def test_only_the_discharge_of_a_table_of_steps_is_read(words):
    table = read(steps(*words), time_series=True)
    assert (readings(table), faults(table)) == ([(1, 1.99), (2, 1.98), (3, 1.97), (4, 1.96)], [])
    assert values(steps(*words), "capacity_ah", time_series=True, step_column="none") == [2.1] * 4


def test_steps_that_are_only_numbered_are_asked_about():
    content = table_of("Cycle,Step,Capacity,Date", [n // 2 for n in range(10)], cycle([1, 2]), cycle([2, 1.9]), HOURS)
    assert refusal(content).code == "time_series"
    assert "discharge alone" in notes(content, time_series=True)


def test_charges_and_discharges_with_no_mark_are_no_daily_log():
    content = table_of("Cycle,Capacity,Date", [n // 2 for n in range(10)], cycle([2, 1.95]), HOURS)
    assert refusal(content).code == "time_series"


def test_rest_is_no_cycle():
    assert refusal("Cyc#,Amp-hr,MD\n0,0,R\n0,0,R\n").code == "no_discharge"
    resting = "Cycle,Discharge Capacity (Ah)\n0,0\n0,0\n0,0\n"
    assert refusal(resting).code == "time_series"
    assert readings(read(resting + "1,0\n1,1.9\n2,0\n", time_series=True)) == [(1, 1.9)]


@pytest.mark.parametrize("days_a_cycle", [2, 3, 1000])
def test_a_daily_log_with_a_slow_counter_is_handed_on_whole(days_a_cycle):
    cycles, capacities = [day // days_a_cycle for day in range(25)], [1.9 + day % 3 / 100 for day in range(25)]
    states, weekdays = cycle(["Charging", "Discharging", "Full"]), cycle("MTWRFSU")
    table = read(table_of("Date,Cycles,Capacity,Status,Weekday", HOURS[::8], cycles, capacities, states, weekdays))
    assert readings(table) == list(zip(cycles, capacities, strict=True))


def test_a_cycler_log_is_no_daily_log_where_age_is_in_days():
    content = table_of("Date,Cycle,Discharge Capacity", HOURS, [n // 4 for n in range(12)], cycle([0, 0.6, 1.2, 1.9]))
    assert refusal(content, needs_cycle=False).code == "time_series"


def test_rows_may_end_with_commas():
    table = read("Cycle,Discharge Capacity (Ah),Energy,Note\n1,2,7,,\n2,1.9,6.9,,\n3,1,8,6,x,\n")
    assert (readings(table), faults(table)) == ([(1, 2), (2, 1.9)], [(4, "malformed_row")])
    assert readings(read("Cycle,mAh,Temp\n1,1900,25,\n")) == [(1, 1.9)]
    assert faults(read("Cycle,Ah,Note\n1,1,85,\n2,1,84,\n")) == [(2, "malformed_row"), (3, "malformed_row")]


def test_steps_and_samples_under_each_cycle_are_passed_over():
    header = "Cycle ID\tCap_Chg(mAh)\tCap_DChg(mAh)\n\tStep ID\tStep Type\tCap(mAh)\n\t\tRecord\tCap(mAh)\tDate\n"
    details = "\t2\tCC_DChg\t77\n\t\t9\t55\t2024-05-01 10:00\n"
    table = read(f"{header}1\t1950\t1910\t1\tRest\t0\n{details}2\t1940\t1900\n{details}")
    assert (readings(table), faults(table)) == ([(1, 1.91), (2, 1.9)], [])


def test_the_header_is_found_below_a_long_protocol():
    preamble = "Capacity,2,Date,2024\n" + "".join(
        f"step {n}: cycle until capacity falls, then rest\n" for n in range(700)
    )
    table = read(preamble + "Cycle,Capacity (Ah)\n1,1.9\n")
    assert (table.layout.header_line, readings(table)) == (702, [(1, 1.9)])


def test_rows_are_counted_on_request():
    content = "cell,capacity\na,1.9\nb,1.8\nb,\na,1.7\nb,1.6\n"
    assert "`count_rows`" in refusal(content).detail
    assert readings(read(content, count_rows=True)) == [(1, 1.9), (1, 1.8), (2, 1.7), (3, 1.6)]
    assert "oldest first" in refusal(table_of("Date,Ah", HOURS[5::-1], repeat(1.9)), count_rows=True).detail


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("Cycle,north,south", ["north", "south"]),
        ("Rack 4\nCycle,1,2", ["1", "2"]),
        ("Cycle,N1 (Ah),S1 (Ah)", ["N1", "S1"]),
        ("Cycle,Cell 1 Capacity (Ah),Cell 2 Capacity (Ah)", ["Cell 1", "Cell 2"]),
        ("Cycle,Capacity_A,Capacity_B", ["A", "B"]),
        ("Cycle,Capacity (Ah),Capacity (Ah).1", ["rack-1", "rack-2"]),
        ("Cycle,Discharge Capacity,Discharge Capacity 2", ["rack-1", "rack-2"]),
        (",left,right\nCycle,Capacity,Capacity", ["left", "right"]),
    ],
)
def test_no_cell_beside_the_first_is_dropped(header, ids):
    content = table_of(f"{header},Voltage", count(1), [1.9, 1.89], [1.8, ""], repeat(3.7))
    assert "`cell_per_column`" in refusal(content).detail
    rows = [row.values for row in read(content, cell_per_column=True, given_id="rack").rows()]
    assert [(row["cell_id"], row["cycle"], row["capacity_ah"]) for row in rows] == [
        (ids[0], 1, 1.9),
        (ids[1], 1, 1.8),
        (ids[0], 2, 1.89),
    ]


def test_cells_in_blocks_keep_their_own_cycles():
    content = "P,,,Q,\nCycle,SOH (%),,Cycle,SOH (%)\n10,99,,15,98\n20,97,,,\n"
    assert "`cell_per_column`" in refusal(content).detail
    rows = [row.values for row in read(content, cell_per_column=True).rows()]
    assert [(row["cell_id"], row["cycle"], row["soh_percent"]) for row in rows] == [
        ("P", 10, 99),
        ("Q", 15, 98),
        ("P", 20, 97),
    ]
    blocks = read("cell_id,cycle,Ah,cell_id,cycle,Ah\nP,1,1.9,Q,4,1.8\n", cell_per_column=True)
    assert [(row.values["capacity_ah"], row.values["cell_id"], row.values["cycle"]) for row in blocks.rows()] == [
        (1.9, "P", 1),
        (1.8, "Q", 4),
    ]
