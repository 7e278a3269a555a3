"""Bad input gets a clear 4xx, and stores nothing."""

import json

import pytest

from app import limits
from tests.api.calls import fading, log, make_cohort, ok, post, problem, rows, send, send_one

JSON = {"Content-Type": "application/json"}


@pytest.fixture(autouse=True)
def _cohort(client):
    make_cohort(client)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(
            ("capacity_ah", value)
            for value in ("NaN", "Infinity", "-Infinity", "1e999", "-0.1", "4.01", "null", "true")
        ),
        *(("cycle", value) for value in ("NaN", "-1", "1e12", "null", '"seven"', "[1]")),
        *(("measured_at", value) for value in ('"yesterday"', "1e300", "NaN", "{}", '"0001-01-01T00:00+05:00"')),
        ("depth_of_discharge", "0"),
        ("depth_of_discharge", "30"),
        ("rest_hours", "-1"),
        ("temperature_c", "298"),
    ],
)
def test_a_bad_value_is_named(client, field, value):
    body = json.dumps({"cohort_id": "fleet", "cycle": 1, "capacity_ah": 1.9, field: "?"}).replace('"?"', value)
    assert field in problem(client.post("/v1/cells/cell/measurements", content=body, headers=JSON), 422)
    assert rows(client, "/v1/cells") == []


@pytest.mark.parametrize(("capacity", "hint"), [(1850, "mAh, send 1.85"), (185, "send 1.85"), (92.5, "percent")])
def test_a_wrong_unit_gets_a_hint(client, capacity, hint):
    assert hint in problem(
        send_one(client, "cell", {"cycle": 1, "capacity_ah": capacity}), 422, "capacity_out_of_range"
    )


@pytest.mark.parametrize("capacity", [0, 4])
def test_an_odd_capacity_within_range_is_stored(client, capacity):
    post(client, "cell", [*fading(20), {"cycle": 21, "capacity_ah": capacity}])
    assert (log(client, "cell")[-1]["capacity_ah"], log(client, "cell")[-1]["status"]) == (capacity, "outlier")


@pytest.mark.parametrize("body", [b'{"cycle": 1,', b"\xff\xfe", b"[" * 100_000, b'{"cycle": "\\ud800"}'])
def test_malformed_json(client, body):
    problem(client.post("/v1/cells/cell/measurements", content=body, headers=JSON), 400, "malformed_json")


def test_a_body_that_is_not_declared_as_json_names_the_header(client):
    response = client.post("/v1/cells/cell/measurements", data={"cycle": "1"})
    assert "Content-Type: application/json" in problem(response, 415)


def test_unknown_things(client):
    reading = {"cycle": 1, "capacity_ah": 1.9}
    assert "cohort_id" in problem(client.post("/v1/cells/cell/measurements", json=reading), 404, "unknown_cell")
    problem(send_one(client, "cell", reading, "nowhere"), 404, "unknown_cohort")
    for path in ("rul", "measurements", "events", "band", "rul/history"):
        problem(client.get(f"/v1/cells/cell/{path}"), 404, "unknown_cell")
    for path in (
        "cohorts/nowhere/plan",
        "cohorts/nowhere/accuracy",
        "cohorts/nowhere/summary",
        "cells?cohort_id=nowhere",
        "events?cohort_id=nowhere",
        "packs?cohort_id=nowhere",
    ):
        problem(client.get(f"/v1/{path}"), 404, "unknown_cohort")
    problem(client.get("/v1/nothing"), 404, "not_found")
    problem(client.post("/v1/cohorts/fleet"), 405)
    assert rows(client, "/v1/cells") == []


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"method": "magic"}, "auto, "),
        ({"params": {"particle": 5}}, "seed"),
        ({"method": "pf", "params": {"particles": 10**6}}, "particles"),
        ({"params": {"horizon": 10**9}}, "horizon"),
        ({"params": {"seed": "1"}}, "seed"),
        ({"eol_capacity_ah": 80}, "eol_capacity_ah"),
        ({"rated_capacity_ah": 0}, "rated_capacity_ah"),
        ({"eol_capacity": 1.5}, "eol_capacity"),
    ],
)
def test_bad_settings_are_named(client, settings, named):
    assert named in problem(client.put("/v1/cohorts/new", json={"rated_capacity_ah": 2, **settings}), 422)
    assert named in problem(client.put("/v1/cells/new", json={"cohort_id": "fleet", **settings}), 422)
    assert (len(rows(client, "/v1/cohorts")), rows(client, "/v1/cells")) == (1, [])


def test_a_batch_stores_its_good_readings_and_lists_the_rest(client):
    good = [{"cell_id": "cell", "cohort_id": "fleet", **reading} for reading in fading(3)]
    bad = [good[0] | {"capacity_ah": float("nan")}, 7, good[0] | {"capacity_ah": 1.5}, {**fading(1)[0], "cell_id": "x"}]
    body = json.dumps({"measurements": [good[0], *bad, *good]})
    response = client.post("/v1/measurements", content=body, headers=JSON)
    problem(response, 422, "readings_rejected")
    receipt = response.json()
    assert (receipt["accepted"], receipt["duplicates"], receipt["rejected_count"]) == (3, 1, 4)
    assert [(row["index"], row["code"]) for row in receipt["rejected"]] == [
        (1, "invalid_value"),
        (2, "invalid_value"),
        (3, "conflict"),
        (4, "unknown_cell"),
    ]
    assert [row["capacity_ah"] for row in log(client, "cell")] == [reading["capacity_ah"] for reading in good]


def test_an_unknown_field_costs_no_reading_but_is_named(client):
    answer = ok(send_one(client, "cell", {"cycle": 1, "capacity_ah": 1.9, "depth": 0.3}))
    assert [(warning["code"], "depth" in warning["detail"]) for warning in answer["warnings"]] == [
        ("unknown_field", True)
    ]


@pytest.mark.parametrize("cell_id", ["", "a/b", "..", " a", "a\x00b", "a\nb", "x" * (limits.ID_LENGTH + 1)])
def test_an_id_that_cannot_be_used_in_a_path_is_refused(client, cell_id):
    assert "cell_id" in problem(send(client, cell_id, fading(1)), 422)


@pytest.mark.parametrize("cell_id", ["NULL", "x'); DROP TABLE cells;--", '{"a",\\b}', "100%s_", "電池 №1"])
def test_any_other_text_is_just_an_id(client, cell_id):
    post(client, cell_id, fading(3))
    post(client, "other", fading(3))
    assert [row["cell_id"] for row in rows(client, "/v1/cells", search=cell_id[-3:])] == [cell_id]


def test_limits_are_stated_when_passed(client):
    assert "10000" in problem(send(client, "cell", fading(1) * (limits.BATCH_READINGS + 1)), 422)
    megabyte = b" " * 2**20
    for body in (megabyte * 17, (megabyte for _ in range(17))):
        assert "16 MB" in problem(client.post("/v1/measurements", content=body, headers=JSON), 413)
    problem(client.get("/v1/cells", params={"limit": limits.PAGE_ROWS + 1}), 422)
    assert rows(client, "/v1/cells") == []


@pytest.mark.parametrize("cursor", ["?", "é", "W10", "WzEsIDJd", "WyJcdTAwMDAiXQ", "bnVsbA"])
def test_a_made_up_cursor_is_refused(client, cursor):
    for path in ("/v1/cells", "/v1/cohorts", "/v1/events"):
        problem(client.get(path, params={"cursor": cursor}), 422, "invalid_cursor")
