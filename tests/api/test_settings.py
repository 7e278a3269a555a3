"""Cohorts' and cells' settings, and the readings that depend on them."""

import pytest

from tests.api.calls import at, events, fading, log, make_cohort, ok, outcome, post, problem, rul, send, send_one


def test_patch_changes_only_what_it_names(client):
    before = make_cohort(client, method="pf", params={"particles": 50}, eol_capacity_ah=1.4, lead_time_days=9)
    patch = {"rated_cycle_life": 3000, "lead_time_days": None}
    assert ok(client.patch("/v1/cohorts/fleet", json=patch)) == before | patch
    assert ok(client.patch("/v1/cohorts/fleet", json={"method": "auto"}))["params"] == {}

    settings = {
        "cohort_id": "fleet",
        "pack_id": "P",
        "commissioned_at": at(0),
        "conditions": {"site": "north", "c": 1.5},
    }
    before = ok(client.put("/v1/cells/cell", json=settings))
    assert ok(client.patch("/v1/cells/cell", json={"pack_id": None})) == before | {"pack_id": None}
    ok(client.patch("/v1/cohorts/fleet", json={"rated_capacity_ah": 3}))
    assert ok(client.get("/v1/cells/cell"))["rated_capacity_ah"] == 3


@pytest.mark.parametrize(
    ("path", "patch", "named"),
    [
        ("cohorts/fleet", {"rated_capacity_ah": None}, "rated_capacity_ah"),
        ("cohorts/fleet", {"eol_capacity_ah": 3}, "eol_capacity_ah"),
        ("cohorts/fleet", {"warranty_soh": 70}, "warranty_soh"),
        ("cohorts/fleet", {"waranty_years": 7}, "waranty_years"),
        ("cells/cell", {"commissioned_at": "2999-01-01"}, "future"),
        ("cells/cell", {"conditions": dict.fromkeys(map(str, range(33)), 1)}, "32"),
        ("cells/cell", {"conditions": {"site": "a\0"}}, "control"),
        ("cells/cell", {"conditions": {"a\0": 1}}, "control"),
    ],
)
def test_a_bad_patch_is_named_and_changes_nothing(client, path, patch, named):
    make_cohort(client)
    post(client, "cell", fading(1))
    before = ok(client.get(f"/v1/{path}"))
    assert named in problem(client.patch(f"/v1/{path}", json=patch), 422)
    assert ok(client.get(f"/v1/{path}")) == before


def test_a_rating_cannot_fall_to_a_cells_own_threshold(client):
    make_cohort(client)
    ok(client.put("/v1/cells/cell", json={"cohort_id": "fleet", "eol_capacity_ah": 1.7}))
    assert "'cell'" in problem(client.put("/v1/cohorts/fleet", json={"rated_capacity_ah": 1.7}), 409)


@pytest.mark.parametrize(("member", "per_ah"), [("soh_percent", 50), ("energy_wh", 3.5)])
def test_percent_and_energy_are_kept_as_posted_and_follow_the_rating(client, member, per_ah):
    make_cohort(client, rated_energy_wh=7)
    readings = fading(20)
    posted = [{"cycle": each["cycle"], member: each["capacity_ah"] * per_ah} for each in readings]
    post(client, "in-ah", readings)
    post(client, "cell", posted)
    assert rul(client, "cell") == rul(client, "in-ah") | {"cell_id": "cell"}
    soh = rul(client, "cell")["soh"]

    make_cohort(client, rated_capacity_ah=4, rated_energy_wh=7)
    assert [(row[member], row["capacity_ah"]) for row in log(client, "cell")] == [
        (sent[member], pytest.approx(2 * each["capacity_ah"])) for sent, each in zip(posted, readings, strict=True)
    ]
    assert (rul(client, "cell")["soh"], post(client, "cell", posted)["duplicates"]) == (soh, 20)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({}, "exactly one"),
        ({"capacity_ah": 1.9, "soh_percent": 95}, "exactly one"),
        ({"energy_wh": 7}, "rated_energy_wh"),
        ({"soh_percent": 950}, "percentage"),
    ],
)
def test_a_reading_needs_one_value_that_can_be_used(client, values, named):
    make_cohort(client)
    assert named in problem(send_one(client, "cell", {"cycle": 1, **values}), 422)


def test_age_in_days_counts_from_commissioning(client):
    make_cohort(client, age_unit="days")
    post(client, "cell", fading(9, timed=True, first=4))
    assert rul(client, "cell")["age"] == 2
    ok(client.patch("/v1/cells/cell", json={"commissioned_at": at(-24 * 700)}))
    assert rul(client, "cell")["age"] == 703


def timed(cycles, capacity_ah, first_hour):
    return [
        {"cycle": c, "capacity_ah": capacity_ah, "measured_at": at(first_hour + 6 * n)} for n, c in enumerate(cycles)
    ]


@pytest.mark.parametrize("order", ["old first", "new first", "together"])
@pytest.mark.parametrize("count_continues", [False, True])
def test_buffered_readings_from_before_an_undated_swap_go_to_the_old_cell(client, order, count_continues):
    make_cohort(client)
    post(client, "cell", timed(range(790, 801), 1.7, 0))
    ok(client.post("/v1/cells/cell/swaps", json={"part": "cell", "count_continues": count_continues}))
    first = 804 if count_continues else 1
    old, new = timed(range(801, 804), 1.7, 100), timed(range(first, first + 8), 2.0, 200)
    for part in {"old first": [old, new], "new first": [new, old], "together": [new + old]}[order]:
        post(client, "cell", part)
    assert (rul(client, "cell~1")["age"], len(log(client, "cell"))) == (803, 8)
    assert rul(client, "cell")["age"] == (11 if count_continues else 8)
    before = outcome(client, "cell")
    assert ok(send_one(client, "cell", old[0]))["capacity_ah"] == 2.0
    assert outcome(client, "cell") == before


def test_an_event_says_when_it_happened(client):
    make_cohort(client)
    readings = fading(60, fade=0.008, timed=True)
    readings[20]["capacity_ah"] = 1.0
    for start in range(0, 60, 3):
        post(client, "cell", readings[start : start + 3])
    found = {event["type"]: event for event in events(client, "cell")}
    assert found["outlier"]["occurred_at"] == at(6 * 21).replace("+00:00", "Z")
    assert found["end_of_life"]["occurred_at"] == at(6 * -(-found["end_of_life"]["age"] // 1)).replace("+00:00", "Z")


def test_a_rejected_row_or_a_partial_discharge_sends_no_reading_to_the_wrong_cell(client):
    make_cohort(client)
    post(client, "cell", timed(range(790, 801), 1.7, 0))
    ok(client.post("/v1/cells/cell/swaps", json={"part": "cell", "count_continues": True}))
    old = timed(range(801, 804), 1.7, 100)
    old[0]["capacity_ah"] = 1700
    partial = timed([804], 1.0, 200)[0] | {"depth_of_discharge": 0.5}
    problem(send(client, "cell", [*old, partial]), 422)
    assert (len(log(client, "cell~1")), len(log(client, "cell"))) == (13, 1)
    problem(client.delete("/v1/cells/cell/measurements", params={"cycle": 804, "bms_number": 10**20}), 404)


@pytest.mark.parametrize(("given", "rated_ah", "after"), [(None, 280, 224), (None, 50, 40), (70, 280, 70)])
def test_only_the_default_threshold_follows_a_corrected_rating(client, given, rated_ah, after):
    ok(client.put("/v1/cohorts/site", json={"rated_capacity_ah": 100, "eol_capacity_ah": given}))
    assert ok(client.patch("/v1/cohorts/site", json={"rated_capacity_ah": rated_ah}))["eol_capacity_ah"] == after
