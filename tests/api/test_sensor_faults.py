"""What the service says of a cell whose sensor is faulty, or whose readings follow the weather."""

import json

import pytest

from tests.api.calls import events, fading, make_cohort, ok, post, rul
from tests.shared_data import fleet_readings, shared_file

SOUND = fading(70)


def spoiled(value_of):
    """The first forty readings are sound."""
    return SOUND[:40] + [reading | {"capacity_ah": value_of(reading)} for reading in SOUND[40:]]


def plan(client):
    return ok(client.get("/v1/cohorts/fleet/plan"))


@pytest.mark.parametrize(
    ("flag", "advice", "readings"),
    [
        ("reads_zero", "Check the sensor", spoiled(lambda _: 0)),
        ("implausible", "Check their unit", spoiled(lambda reading: 1.7 * reading["capacity_ah"])),
        ("frozen", "Check that the BMS", spoiled(lambda _: SOUND[39]["capacity_ah"])),
        ("two_levels", "two sensors", spoiled(lambda reading: reading["capacity_ah"] - reading["cycle"] % 2 / 2)),
    ],
)
def test_a_fault_warns_keeps_the_forecast_orders_no_spare_and_clears(client, flag, advice, readings):
    make_cohort(client)
    [warning] = post(client, "cell", readings)["warnings"]
    assert advice in warning["detail"]
    forecast = rul(client, "cell")
    assert (forecast["status"], forecast["flags"]) == ("ok", [flag])
    assert forecast["soh"] == pytest.approx(0.93, abs=0.01)
    assert (plan(client)["to_check"], plan(client)["to_replace"], plan(client)["planned"]) == (1, 0, 0)
    assert post(client, "cell", fading(35, first=71))["warnings"] == []
    assert rul(client, "cell")["flags"] == []


@pytest.mark.parametrize(("rated", "posted"), [(60, 99), (280, 0.9)])
def test_a_cell_with_no_trusted_reading_stays_warming_up(client, rated, posted):
    make_cohort(client, rated_capacity_ah=rated)
    receipt = post(client, "cell", [{"cycle": cycle, "capacity_ah": posted - cycle / 1000} for cycle in range(1, 12)])
    assert any("Check their unit" in warning["detail"] for warning in receipt["warnings"])
    forecast = rul(client, "cell")
    assert (forecast["status"], forecast["flags"], forecast["soh"]) == ("warming_up", ["implausible"], None)
    assert plan(client)["to_replace"] == plan(client)["planned"] == 0


def test_a_sudden_lasting_fall_is_still_an_end_of_life(client):
    make_cohort(client)
    post(client, "cell", spoiled(lambda reading: reading["capacity_ah"] - 0.7))
    assert (rul(client, "cell")["status"], rul(client, "cell")["flags"]) == ("end_of_life", [])


def test_a_new_cell_in_the_cold_takes_its_cohort_s_slope(client):
    make_cohort(client)
    for seed in range(4):
        readings = fading(40, seed=seed)
        for reading in readings:
            reading["temperature_c"] = 10 + reading["cycle"] * 7 % 20
            reading["capacity_ah"] *= 1 + 0.004 * (reading["temperature_c"] - 25)
        post(client, f"old-{seed}", readings)
        assert rul(client, f"old-{seed}")["soh"] == pytest.approx(0.96, abs=0.003)
    ok(client.post("/v1/cohorts/fleet/learn"))
    post(client, "new", [{"cycle": cycle, "capacity_ah": 1.88, "temperature_c": 10} for cycle in (1, 2, 3)])
    assert rul(client, "new")["soh"] == pytest.approx(1, abs=0.01)


def post_case(client, name):
    make_cohort(client, "case", rated_capacity_ah=100)
    ok(client.post("/v1/measurements", json=json.loads(shared_file(f"cases/{name}.json").read_text())))
    return rul(client, name)


def test_five_zeros_end_no_healthy_cell(client):
    forecast = post_case(client, "zero_dropout")
    assert (forecast["status"], forecast["soh"]) == ("ok", pytest.approx(0.94, abs=0.005))
    assert "reads_zero" in forecast["flags"]


def test_a_value_stuck_for_200_cycles_is_frozen(client):
    assert "frozen" in post_case(client, "stuck_value")["flags"]


def test_a_winter_is_no_knee(client):
    assert post_case(client, "seasonal_cold")["soh"] == pytest.approx(0.927, abs=0.005)
    assert {event["type"] for event in events(client, "seasonal_cold")} <= {"regeneration"}


def test_messy_laboratory_cells_are_not_all_spares(client):
    make_cohort(client, eol_capacity_ah=1.4)
    for cell_id, readings in fleet_readings("nasa_messy").items():
        post(client, cell_id, readings)
    assert plan(client)["to_check"] >= 6
    assert plan(client)["to_replace"] <= 10
    assert "reads_zero" in rul(client, "B0053")["flags"]
