"""Files in the shape of public bug reports and real exports, where the shared folder is present."""

import pytest

from tests.files.tables import faults, read, refusal, values
from tests.shared_data import shared_file


@pytest.mark.parametrize(
    ("name", "rated", "options", "field", "first", "count"),
    [
        ("remaining_vs_full.csv", 100, {}, "capacity_ah", 98.7, 12),
        ("full_capacity_header.csv", 6.5, {}, "capacity_ah", 5.691, 12),
        ("soh_percent.csv", 2, {}, "soh_percent", 99.2, 12),
        ("soh_percent_named.csv", 60, {"capacity_column": "SOH (%)"}, "soh_percent", 99.2, 12),
        ("energy_mwh.csv", 4, {"rated_wh": 60}, "energy_wh", 58.7, 12),
        ("pec_position.csv", 43, {"time_column": "Real Time"}, "cell_id", None, 8),
        ("steps_charge_taken.csv", 2, {"time_series": True}, "capacity_ah", 1.976, 12),
        ("arbin_info_and_statistics.xlsx", 1.1, {}, "capacity_ah", 1.078, 6),
        ("arbin_trailing_comma_zero.csv", 2.5, {"time_series": True}, "capacity_ah", 2.487, 6),
        ("neware_three_level.csv", 0.5, {}, "capacity_ah", 0.498, 5),
        ("daily_poll.csv", 6.5, {}, "capacity_ah", 5.713, 45),
        ("wide_one_column_per_cell.csv", 2, {"cell_per_column": True}, "cell_id", "A1", 36),
        ("no_cycle_column.csv", 2, {"count_rows": True}, "cycle", 1, 12),
        ("novonix_long_preamble.csv", 0.25, {"time_series": True}, "capacity_ah", 0.24, 3),
    ],
)
def test_each_case_gives_its_right_values(name, rated, options, field, first, count):
    content = shared_file(f"cases/{name}").read_bytes()
    assert faults(read(content, rated=rated, given_id="given", **options)) == []
    found = values(content, field, rated=rated, given_id="given", **options)
    assert (found[0], len(found)) == (first, count)


def test_a_rest_is_not_stored_and_a_space_makes_no_second_cell():
    assert refusal(shared_file("cases/maccor_short_raw.txt").read_bytes(), rated=0.0024).code == "no_discharge"
    assert set(values(shared_file("cases/nbsp_in_id.csv").read_bytes(), "cell_id")) == {"Shelf A"}
