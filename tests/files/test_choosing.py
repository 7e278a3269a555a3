"""A wrong column or unit must never be taken without a word."""

from itertools import count, cycle, repeat

import pytest

from tests.files.tables import faults, notes, read, readings, refusal, table_of, utc, values

DAYS = [f"2024-05-{day:02}" for day in range(1, 29)]
FULL = [49.6, 49.5, 49.5, 49.4, 49.3, 49.2]
SOC = [91, 40, 77, 100, 23, 65]
LEFT = [round(full * soc / 100, 2) for full, soc in zip(FULL, SOC, strict=True)]
HEALTH = [99.1, 98.7, 98.2, 97.9, 97.4, 97.0]


@pytest.mark.parametrize("name", ["Full Charge Capacity (Ah)", "FullChargeCapacity", "FCC", "MaxCapacity", "cac"])
@pytest.mark.parametrize("other", ["Remaining Capacity (Ah)", "capacity_remaining", "Capacity"])
def test_the_full_capacity_beats_the_charge_left(name, other):
    content = table_of(f"cycle,{other},{name},Design Capacity", count(1), LEFT, FULL, repeat(50))
    assert values(content, "capacity_ah", rated=50) == FULL
    assert other in notes(content, rated=50)


@pytest.mark.parametrize("name", ["Remaining Capacity (Ah)", "Capacity"])
def test_the_charge_left_alone_is_refused_but_a_capacity_that_remains_is_read(name):
    left = table_of(f"cycle,{name}", count(1), LEFT)
    assert "charge left" in refusal(left, rated=50).detail
    assert values(left, "capacity_ah", rated=50, capacity_column="2") == LEFT
    assert values(table_of(f"cycle,{name}", count(1), FULL), "capacity_ah", rated=50) == FULL


def test_a_capacity_that_follows_the_state_of_charge_gives_way_to_health():
    content = table_of("cycle,Capacity,Soc,Soh", count(1), LEFT, SOC, HEALTH)
    assert values(content, "soh_percent", rated=50) == HEALTH
    assert values(table_of("cycle,Capacity,Soc,Soh", count(1), FULL, SOC, HEALTH), "capacity_ah", rated=50) == FULL


def test_partial_discharges_are_not_the_charge_left():
    assert values(table_of("cycle,Capacity,DoD (%)", count(1), LEFT, SOC), "capacity_ah", rated=50) == LEFT


def test_a_health_in_words_is_passed_over():
    assert values("cycle,health,energy_full\n1,Good,7.1\n", "energy_wh", rated_wh=7.4) == [7.1]


def test_a_nameplate_gives_way_to_health():
    assert values(table_of("num_cycles,capacity,soh", count(1), repeat(50), HEALTH), "soh_percent", rated=50) == HEALTH


@pytest.mark.parametrize(
    ("name", "text", "field", "value"),
    [
        ("soh_percent", "91.5", "soh_percent", 91.5),
        ("State of Health [%]", "91.5", "soh_percent", 91.5),
        ("SoH", "0.915", "soh_percent", 91.5),
        ("Capacity Retention", "91.5 %", "soh_percent", 91.5),
        ("Capacity", "91.5%", "soh_percent", 91.5),
        ("% Capacity", "91.5", "soh_percent", 91.5),
        ("Normalized capacity", "0.915", "soh_percent", 91.5),
        ("FULL CHARGE CAPACITY", '"2,900,000 mWh"', "energy_wh", 2900),
        ("energy_wh", "2900", "energy_wh", 2900),
        ("Usable capacity (kWh)", "2.9", "energy_wh", 2900),
        ("FullChargeCapacity_mWh", "2900000", "energy_wh", 2900),
        ("energy_full", "2900000000", "energy_wh", 2900),
        ("Discharge Energy / Wh", "2900", "energy_wh", 2900),
    ],
)
def test_health_and_energy_are_handed_on_as_such(name, text, field, value):
    for options in ({}, {"capacity_column": name}):
        table = read(f"cycle,{name}\n7,{text}\n", rated=60, rated_wh=3000, **options)
        assert [row.values for row in table.rows()] == [{"cycle": 7, field: value}]
        assert (table.layout.columns[field], table.layout.capacity_unit) == (name, "Ah")


def test_capacity_beats_health_and_energy_and_an_empty_field_falls_back_on_them():
    content = "cycle,energy_wh,soh_percent,capacity_ah,Uncertainty (%)\n1,7,95,1.9,\n2,6.9,94,,1.5\n3,6.8,,,\n4,,,,\n"
    table = read(content, rated_wh=7.4)
    assert [row.values for row in list(table.rows())[:3]] == [
        {"cycle": 1, "capacity_ah": 1.9},
        {"cycle": 2, "soh_percent": 94, "uncertainty_percent": 1.5},
        {"cycle": 3, "energy_wh": 6.8},
    ]
    assert faults(table) == [(5, "missing_value")]


@pytest.mark.parametrize(
    ("name", "column", "rated", "unit", "first"),
    [
        ("Capacity", HEALTH, 60, "percent", 99.1),
        ("Capacity", HEALTH, 280, "percent", 99.1),
        ("Capacity", [100, 99.4, 98.8], 105, "percent", 100),
        ("Capacity", [0.99, 0.98], 2.5, "share", 99),
        ("soh_percent", [0.99, 0.98], 2.5, "share", 99),
    ],
)
def test_what_may_be_health_is_not_taken_for_amp_hours(name, column, rated, unit, first):
    content = table_of(f"cycle,{name}", count(1), column)
    assert "`capacity_unit`" in refusal(content, rated=rated).detail
    assert values(content, "soh_percent", rated=rated, capacity_unit=unit)[0] == first


def test_values_that_do_as_either_are_read_as_amp_hours_with_a_note():
    content = table_of("cycle,Capacity", count(1), HEALTH)
    assert values(content, "capacity_ah", rated=105) == HEALTH
    assert "`capacity_unit` to percent" in notes(content, rated=105)
    assert notes(content, rated=100) == ""


def test_a_percentage_among_amp_hours_is_a_bad_row():
    assert faults(read("cycle,Capacity (Ah)\n1,58\n2,96%\n3,57\n", rated=60)) == [(3, "invalid_number")]


def test_discharge_that_is_counted_downwards_is_read_by_its_size():
    assert values("cycle,Q discharge/mA.h\n1,-1900\n2,-1890\n", "capacity_ah") == [1.9, 1.89]


@pytest.mark.parametrize(
    ("header", "labels"),
    [("Cell", repeat(3)), ("Cell Name", repeat("x")), ("Battery", SOC), ("Cell", [1, 1, 1, 4, 4, 4])],
)
def test_a_given_id_beats_a_guessed_column(header, labels):
    table = read(table_of(f"{header},cycle,Ah", labels, count(1), FULL), rated=50, given_id="mine")
    assert not table.layout.has_cell_ids
    assert [row.values.keys() for row in table.rows()] == [{"cycle", "capacity_ah"}] * 6
    assert header in table.layout.notes[0]


def test_a_given_id_does_not_merge_a_fleet():
    by_cycle = table_of("Cell,cycle,Ah", cycle([1, 2]), [1, 1, 2, 2, 3, 3], FULL)
    by_date = table_of("Battery,Date,Ah", cycle([1, 2]), DAYS, FULL)
    for content in (by_cycle, by_date):
        options = {"rated": 50, "given_id": "fleet", "needs_cycle": content is by_cycle}
        assert values(content, "cell_id", **options) == list("121212")
        assert "`cell_id` is not used" in notes(content, **options)


def test_a_level_of_charge_or_a_slot_is_no_id():
    assert "`cell_column`" in refusal(table_of("Battery,cycle,Ah", SOC, count(1), FULL), rated=50).detail
    assert not read("Battery,cycle,Ah\n80%,1,1.9\n75%,2,1.9\n").layout.has_cell_ids
    assert not read("Cell,Cell ID,cycle,Ah\n5,,1,1.9\n").layout.has_cell_ids
    assert values("Cell,Cell ID,cycle,Ah\n5,K9,1,1.9\n", "cell_id") == ["K9"]


def test_ids_that_look_the_same_are_the_same():
    ids = ["Bühl 1", "Bühl\xa01", "Bu\u0308hl\u202f1", "Bühl 1\u200b"]
    assert set(values(table_of("cell_id,cycle,Ah", ids, count(1), repeat(1.9)), "cell_id")) == {"Bühl 1"}
    assert "differ only in case" in notes("cell,cycle,Ah\nRack 1,1,1.9\nrack1,1,1.9\n")


@pytest.mark.parametrize(("name", "elapsed"), [("elapsed_days", 1.5), ("Test Time (s)", 129_600), ("Age [h]", 36)])
def test_elapsed_time_counts_from_a_start_date(name, elapsed):
    content = f"cycle,Ah,{name}\n1,1.9,0\n2,1.8,{elapsed}\n"
    assert "`start_date`" in notes(content)
    assert refusal(content, time_column=name).code == refusal(content, needs_cycle=False).code == "missing_start_date"
    for options in ({}, {"time_column": name}):
        assert values(content, "measured_at", start_date="2023-03-01", **options) == [
            utc(2023, 3, 1),
            utc(2023, 3, 2, 12),
        ]
    assert "`start_date` is no date" in refusal(content, start_date="soon").detail


def test_every_filled_column_is_read_or_named():
    table = read("cycle,Ah,Spare,Empty\n1,1.9,1.8,\n")
    assert (readings(table), table.layout.notes) == ([(1, 1.9)], ["Columns that are not read: 'Spare'."])
