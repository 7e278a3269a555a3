"""Readings as they really arrive, for a cell rated 2 Ah."""

import json
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, timedelta

import pytest

from app.pipeline.swaps import Swap, swap_part
from app.prognostics.methods.registry import METHODS
from tests.api.calls import (
    START,
    at,
    events,
    fading,
    log,
    make_cohort,
    ok,
    outcome,
    post,
    post_singly,
    problem,
    rows,
    rul,
    send_one,
)
from tests.shared_data import fleet_readings


@pytest.fixture(autouse=True)
def _cohort(client):
    make_cohort(client)


def kinds(client, cell_id):
    return [event["type"] for event in events(client, cell_id)]


def recounted(readings, first=0):
    return [reading | {"cycle": cycle} for cycle, reading in enumerate(readings, start=first)]


def swap(client, part, **details):
    return ok(client.post("/v1/cells/cell/swaps", json={"part": part, **details}))


def test_a_counter_reset_loses_nothing_and_age_goes_on(client):
    readings = fading(72, timed=True)
    post(client, "unbroken", readings)
    post(client, "cell", readings[:67])
    post_singly(client, "cell", recounted(readings[67:]))
    assert [(row["cycle"], row["age"]) for row in log(client, "cell")][65:69] == [(66, 66), (67, 67), (0, 68), (1, 69)]
    assert [(event["type"], event["cycle"]) for event in events(client, "cell")] == [("counter_reset", 68)]
    assert outcome(client, "cell")["forecast"] == outcome(client, "unbroken")["forecast"]


def test_a_reset_without_times_is_a_conflict_that_names_the_cure(client):
    readings = fading(72)
    post(client, "unbroken", readings)
    post(client, "cell", readings[:67])
    after = recounted(readings[67:], first=1)
    detail = problem(send_one(client, "cell", after[0]), 409, "conflict")
    assert all(cure in detail for cure in ("measured_at", "swaps", "on_conflict=replace"))
    assert swap(client, "bms")["cell"]["bms_number"] == swap(client, "bms")["cell"]["bms_number"] == 1
    assert post(client, "cell", readings[:67])["duplicates"] == 67
    assert post(client, "cell", after)["accepted"] == 5
    assert outcome(client, "cell")["forecast"] == outcome(client, "unbroken")["forecast"]


def test_after_a_bms_swap_a_cell_that_always_reads_the_same_loses_nothing(client):
    steady = [{"cycle": cycle, "capacity_ah": 1.9} for cycle in range(1, 31)]
    post(client, "cell", steady)
    swap(client, "bms")
    assert post(client, "cell", steady)["accepted"] == 30
    assert rul(client, "cell")["cycle"] == 60


@pytest.mark.parametrize("cycle", [1, 40, 67])
@pytest.mark.parametrize("hours_later", [0.01, 30])
def test_one_cycle_resent_with_a_fresh_time_is_not_a_reset(client, cycle, hours_later):
    readings = fading(70, timed=True)
    post(client, "clean", readings)
    post(client, "cell", readings[:67])
    assert post(client, "cell", [readings[cycle - 1] | {"measured_at": at(6 * 67 + hours_later)}])["duplicates"] == 1
    post(client, "cell", readings[67:])
    assert kinds(client, "cell") == []
    assert outcome(client, "cell")["forecast"] == outcome(client, "clean")["forecast"]


@pytest.mark.parametrize("timed", [False, True])
def test_an_impossible_jump_is_set_aside_with_its_cause(client, timed):
    readings = fading(23, timed=timed)
    post(client, "clean", readings)
    post(client, "cell", readings[:22])
    glitch = readings[21] | {"cycle": 65513} | ({"measured_at": at(6 * 22.5)} if timed else {})
    answer, _ = post_singly(client, "cell", [glitch, readings[22]])
    assert (answer["cycle"], answer["warnings"][0]["code"]) == (22, "impossible_jump")
    last = log(client, "cell", limit=5)[-1]
    assert (last["cycle"], last["status"], "jumped" in last["note"]) == (65513, "set_aside", True)
    assert kinds(client, "cell") == ["set_aside"]
    assert outcome(client, "cell")["forecast"] == outcome(client, "clean")["forecast"]


def test_a_swapped_cell_starts_a_new_life_and_the_old_one_still_teaches(client):
    ok(client.put("/v1/cells/cell", json={"cohort_id": "fleet", "pack_id": "pack"}))
    post(client, "cell", fading(210))
    assert swap(client, "cell")["retired_cell_id"] == "cell~1"
    assert swap(client, "cell")["retired_cell_id"] is None
    post(client, "cell", fading(20, seed=1))
    fleet = [(row["cell_id"], row["status"], row["cycle"], row["pack_id"]) for row in rows(client, "/v1/cells")]
    assert fleet == [("cell", "ok", 20, "pack"), ("cell~1", "retired", 210, None)]
    assert ok(client.post("/v1/cohorts/fleet/learn"))["models"][0]["finished_cells"] == 1


def test_a_cell_swap_declared_afterwards_moves_the_new_cells_readings(client):
    old = fading(80, timed=True)
    new = [reading | {"measured_at": at(600 + 6 * reading["cycle"])} for reading in fading(20, seed=1)]
    post(client, "cell", old + new)
    swap(client, "cell", swapped_at=at(550))
    post(client, "old", old)
    post(client, "new", new)
    assert outcome(client, "cell") == outcome(client, "new")
    assert outcome(client, "cell~1")["log"] == outcome(client, "old")["log"]
    assert "retired cell" in problem(send_one(client, "cell", old[-1]), 409, "before_swap")


def test_a_bms_swap_declared_afterwards_takes_back_the_cycles_that_its_counter_added(client):
    later = [reading | {"cycle": 460 + reading["cycle"], "measured_at": at(2400)} for reading in fading(1, first=41)]
    post(client, "cell", fading(40, timed=True) + later)
    assert rul(client, "cell")["cycle"] == 501
    swap(client, "bms", swapped_at=at(2000))
    assert rul(client, "cell")["cycle"] == 41


def test_a_retired_cell_keeps_its_readings_and_can_return(client):
    post(client, "cell", fading(20))
    ok(client.put("/v1/cells/cell/retirement"))
    assert ok(client.put("/v1/cells/cell", json={"cohort_id": "fleet"}))["retired"]
    assert post_singly(client, "cell", fading(1, first=21))[0]["status"] == "retired"
    ok(client.delete("/v1/cells/cell/retirement"))
    assert (rul(client, "cell")["status"], len(log(client, "cell"))) == ("ok", 21)


def test_a_partial_discharge_is_scaled_or_else_an_outlier(client):
    partial = {"cycle": 41, "capacity_ah": 0.58}
    post(client, "told", [*fading(40), partial | {"depth_of_discharge": 0.3}])
    post(client, "untold", [*fading(40), partial])
    assert (kinds(client, "told"), kinds(client, "untold")) == ([], ["outlier"])
    for cell_id in ("told", "untold"):
        assert (rul(client, cell_id)["status"], rul(client, cell_id)["soh"]) == ("ok", pytest.approx(0.96, abs=0.004))


def test_an_end_of_life_that_is_overturned_is_retracted_in_the_open(client):
    readings = fading(110, fade=0.001)
    for reading in readings[50:90]:
        reading["capacity_ah"] = 0.6
    post(client, "cell", readings[:55])
    assert (rul(client, "cell")["status"], rul(client, "cell")["doubtful"]) == ("end_of_life", True)
    (raised,) = events(client, "cell", type="end_of_life")
    seen = ok(client.get("/v1/events"))["resume_cursor"]
    post(client, "cell", readings[55:])
    assert (rul(client, "cell")["status"], rul(client, "cell")["soh"]) == ("ok", pytest.approx(0.945, abs=0.005))
    assert events(client, "cell", type="end_of_life") == []
    (retracted,) = events(client, "cell", type="end_of_life", include_retracted=True)
    assert (retracted["event_id"], retracted["retracted"]) == (raised["event_id"], True)
    assert rows(client, "/v1/events", type="end_of_life", cursor=seen) == [retracted]


@pytest.mark.parametrize("timed", [False, True])
def test_a_wrong_reading_withdrawn_or_corrected_leaves_no_trace(client, timed):
    right = fading(40, timed=timed)
    wrong = [*right[:20], right[20] | {"capacity_ah": 1.1}, *right[21:]]
    for cell_id, readings in (("right", right), ("without", right[:20] + right[21:]), ("a", wrong), ("b", wrong)):
        post(client, cell_id, readings)
    problem(send_one(client, "a", right[20]), 409, "conflict")
    ok(send_one(client, "a", {"cycle": 21, "capacity_ah": right[20]["capacity_ah"]}, on_conflict="replace"))
    ok(client.delete("/v1/cells/b/measurements", params={"cycle": 21}))
    assert outcome(client, "a") == outcome(client, "right")
    assert outcome(client, "b") == outcome(client, "without")
    problem(client.delete("/v1/cells/b/measurements", params={"cycle": 21}), 404, "unknown_reading")
    problem(client.delete("/v1/cells/b/measurements"), 422)


def test_withdrawing_after_a_reset_asks_which_reading(client):
    readings = fading(12, timed=True)
    post(client, "cell", readings[:9] + recounted(readings[9:]))
    problem(client.delete("/v1/cells/cell/measurements", params={"cycle": 2}), 409, "ambiguous_reading")
    ok(client.delete("/v1/cells/cell/measurements", params={"cycle": 2, "measured_at": at(72)}))
    assert [row["cycle"] for row in log(client, "cell")] == [*range(1, 10), 0, 1]


def test_a_cell_first_seen_late_in_life(client):
    post(client, "cell", [{"cycle": 800, "capacity_ah": 1.7}])
    assert rul(client, "cell")["soh"] == pytest.approx(0.85, abs=0.005)
    post(client, "cell", [{"cycle": 801, "capacity_ah": 1.699}, {"cycle": 802, "capacity_ah": 1.7}])
    assert 50 < rul(client, "cell")["rul"]["median"] < 1000


@pytest.mark.parametrize(
    "spelling", ["2024-01-01T06:00:00", "2024-01-01 07:00:00+01:00", "2024-01-01t06:00:00z", 1704088800, 1704088800000]
)
def test_one_rule_for_times(client, spelling):
    post(client, "cell", [{"cycle": 1, "capacity_ah": 2, "measured_at": spelling}])
    assert datetime.fromisoformat(log(client, "cell")[0]["measured_at"]) == START + timedelta(hours=6)


@pytest.mark.parametrize("shift_hours", [-1, 1])
def test_a_clock_change_is_neither_a_rest_nor_a_reset(client, shift_hours):
    readings = [r | {"measured_at": at(0.75 * r["cycle"] + shift_hours * (r["cycle"] > 30))} for r in fading(60)]
    post(client, "cell", readings)
    assert [row["age"] for row in log(client, "cell")] == list(range(1, 61))
    assert kinds(client, "cell") == []


@pytest.mark.parametrize(
    "time", [0, "2000-01-01T00:00:09Z", (datetime.now(UTC) + timedelta(days=9)).isoformat()], ids=range(3)
)
def test_an_impossible_time_is_named_and_the_capacity_kept(client, time):
    post(client, "cell", fading(20, timed=True))
    answer = ok(send_one(client, "cell", fading(1, first=21)[0] | {"measured_at": time}))
    assert (answer["cycle"], answer["warnings"][0]["code"]) == (21, "impossible_time")
    assert answer["eol_date"]["median"].startswith("2024")
    last = log(client, "cell")[-1]
    assert (last["measured_at"], last["status"], "is impossible" in last["note"]) == (None, "used", True)


def test_a_days_cohort_needs_only_dates_and_capacities(client):
    make_cohort(client, "storage", age_unit="days")
    weekly = [{"measured_at": at(24 * 7 * week)[:10], "capacity_ah": 2 - 0.007 * week} for week in range(30)]
    post(client, "cell", weekly[1:], "storage")
    answer = ok(send_one(client, "cell", weekly[0], "storage"))
    assert (answer["cycle"], answer["age"], answer["rul"]["unit"]) == (None, 203, "days")
    assert answer["rul"]["lower"] < 400 - 203 < answer["rul"]["upper"]
    assert answer["eol_date"]["median"] == str((START + timedelta(days=203 + answer["rul"]["median"])).date())
    problem(send_one(client, "cell", weekly[3] | {"capacity_ah": 1.5}, "storage"), 409, "conflict")
    problem(send_one(client, "cell", {"cycle": 5, "capacity_ah": 1.9}, "storage"), 422, "missing_time")
    problem(send_one(client, "cell", {"measured_at": 0, "capacity_ah": 1.9}, "storage"), 422, "impossible_time")
    problem(client.put("/v1/cohorts/storage", json={"rated_capacity_ah": 2}), 409, "age_unit_fixed")


def test_a_reset_clock_adds_no_years_in_a_days_cohort(client):
    make_cohort(client, "storage", age_unit="days")
    weekly = [{"measured_at": at(24 * 7 * week), "capacity_ah": 2 - 0.007 * week} for week in range(30)]
    post(client, "cell", weekly, "storage")
    before = rul(client, "cell")
    answer = ok(send_one(client, "cell", {"measured_at": "2010-01-01T00:00:00Z", "capacity_ah": 1.79}, "storage"))
    assert [warning["code"] for warning in answer["warnings"]] == ["misdated"]
    assert rul(client, "cell") == before
    assert [(event["type"], event["age"]) for event in events(client, "cell")] == [("set_aside", -5113)]
    assert log(client, "cell")[-1]["status"] == "set_aside"
    ok(client.delete("/v1/cells/cell/measurements", params={"measured_at": "2010-01-01T00:00:00Z"}))
    assert (events(client, "cell"), rul(client, "cell")) == ([], before)


@pytest.mark.parametrize("method", METHODS)
def test_the_messy_fleet_goes_through_every_method(client, method):
    make_cohort(client, method=method)
    cells = fleet_readings("nasa_messy")
    batch = [{"cell_id": cell, "cohort_id": "fleet", **reading} for cell in cells for reading in cells[cell]]
    for part in ([row for row in batch if row["cycle"] <= 45], [row for row in batch if row["cycle"] > 45]):
        assert ok(client.post("/v1/measurements", json={"measurements": part}))["accepted"] == len(part)
        fleet = rows(client, "/v1/cells")
        json.dumps(fleet, allow_nan=False)
        assert len(fleet) == 30
        assert all(0 <= row["soh"] < 2 for row in fleet)


def test_corrections_with_fresh_times_replace_but_a_reset_does_not(client):
    readings = fading(40, timed=True)
    post(client, "right", readings[:30] + recounted(readings[30:], first=1))
    post(client, "cell", [r | {"capacity_ah": 1.5} if r["cycle"] in (20, 21) else r for r in readings[:30]])
    post(client, "cell", [r | {"measured_at": at(6 * 30 + 1)} for r in readings[19:21]], on_conflict="replace")
    post(client, "cell", recounted(readings[30:], first=1)[::-1], on_conflict="replace")
    assert outcome(client, "cell") == outcome(client, "right")


def test_a_reading_with_an_impossible_time_never_replaces_another(client):
    post(client, "cell", fading(20, timed=True))
    reading = {"cycle": 10, "capacity_ah": 1.9, "measured_at": 0}
    assert "clock" in problem(send_one(client, "cell", reading, on_conflict="replace"), 409, "conflict")


def test_a_resent_copy_is_withdrawn_with_its_original(client):
    readings = fading(20, timed=True)
    post(client, "cell", [*readings, readings[9] | {"measured_at": at(500)}])
    ok(client.delete("/v1/cells/cell/measurements", params={"cycle": 10}))
    assert len(log(client, "cell")) == 19


def test_after_a_bms_swap_a_correction_must_say_which_bms(client):
    post(client, "cell", fading(60))
    assert "swaps" in problem(send_one(client, "cell", fading(1)[0] | {"bms_number": 1}), 422, "undeclared_swap")
    swap(client, "bms")
    correction = {"cycle": 50, "capacity_ah": 1.901}
    assert "bms_number" in problem(send_one(client, "cell", correction, on_conflict="replace"), 409)
    assert ok(send_one(client, "cell", correction | {"bms_number": 0}, on_conflict="replace"))["cycle"] == 60


def test_a_new_cell_on_a_bms_that_counts_on_starts_young(client):
    post(client, "cell", fading(100))
    for _ in range(2):
        swap(client, "cell", count_continues=True, swapped_at=at(0))
        post(client, "cell", recounted(fading(20), first=101))
    post(client, "new", fading(20))
    assert outcome(client, "cell")["forecast"] == outcome(client, "new")["forecast"]
    assert len(rows(client, "/v1/cells")) == 3


def test_a_reading_that_waits_for_a_cell_swap_goes_to_the_new_cell(client, database):
    post(client, "cell", fading(20))
    with ThreadPoolExecutor(1) as pool:
        with database.begin() as connection:
            swap_part(connection, "cell", Swap(part="cell"))
            posting = pool.submit(client.post, "/v1/cells/cell/measurements", json=fading(1)[0])
            wait([posting], timeout=1)
        assert ok(posting.result())["cycle"] == 1


@pytest.mark.parametrize("healthy_before", [0, 3])
def test_a_cell_whose_log_begins_with_near_zero_readings_recovers_promptly(client, healthy_before):
    readings = fading(healthy_before + 46, fade=0.001)
    for reading in readings[healthy_before:-6]:
        reading["capacity_ah"] = 0.01
    post(client, "cell", readings)
    assert (rul(client, "cell")["status"], rul(client, "cell")["soh"]) == ("ok", pytest.approx(0.976, abs=0.005))
