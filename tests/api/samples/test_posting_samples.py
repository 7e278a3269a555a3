import json
from time import time

import pytest

from app.pipeline.samples.admission import Delivery
from tests.api.calls import make_cohort, ok, problem, rows, rul
from tests.api.samples.gateway import codes, flags, post, readings, samples_of, send

GOOD = {"cell_id": "a", "cohort_id": "fleet", "measured_at": 1_700_000_000, "current_a": -5, "soc_percent": 50}


def test_samples_give_readings_health_and_a_forecast(client):
    samples = samples_of()
    assert post(client, samples) == {
        "accepted": len(samples), "duplicates": 0, "rejected": [], "rejected_count": 0, "warnings": []
    }  # fmt: skip
    made, forecast = readings(client), rul(client, "a")
    assert len(made) >= 5
    assert all(0 < row["uncertainty_percent"] < 20 and 20 < row["temperature_c"] < 32 for row in made)
    assert forecast["soh"] == pytest.approx(0.88, abs=0.03)
    assert forecast["rul"]["median"] > 0
    assert not flags(client)


def test_a_cohort_that_ages_in_days_takes_samples(client):
    make_cohort(client, "site", rated_capacity_ah=100, age_unit="days")
    samples = [sample | {"cohort_id": "site"} for sample in samples_of()]
    post(client, samples)
    days = (samples[-1]["measured_at"] - samples[0]["measured_at"]) / 86_400
    assert days - 2 < rul(client, "a")["age"] < days


def test_a_bad_sample_is_refused_by_name_and_costs_no_other(client):
    make_cohort(client, "other")
    bad = [
        ("invalid_value", "text"),
        ("invalid_value", GOOD | {"current_a": float("nan")}),
        ("invalid_value", GOOD | {"soc_percent": "50"}),
        ("invalid_value", GOOD | {"cell_id": "a\0"}),
        ("invalid_value", {name: value for name, value in GOOD.items() if name != "soc_percent"}),
        ("invalid_value", GOOD | {"cell_id": ["a"]}),
        ("invalid_value", GOOD | {"current_a": True}),
        ("invalid_value", GOOD | {"soc_percent": 10**400}),
        ("invalid_value", GOOD | {"pack_id": 7}),
        ("invalid_value", [GOOD]),
        ("impossible_time", GOOD | {"measured_at": 0}),
        ("soc_out_of_range", GOOD | {"soc_percent": 255}),
        ("current_out_of_range", GOOD | {"current_a": 42_000}),
        ("other_cohort", GOOD | {"cohort_id": "other"}),
        ("unknown_cohort", GOOD | {"cell_id": "b", "cohort_id": "none"}),
        ("unknown_cell", GOOD | {"cell_id": "c", "cohort_id": None}),
    ]
    body = json.dumps({"samples": [GOOD, *(sample for _, sample in bad)]})
    response = client.post("/v1/samples", content=body, headers={"Content-Type": "application/json"})
    problem(response, 422, "readings_rejected")
    assert codes(response.json()["rejected"]) == {index: code for index, (code, _) in enumerate(bad, start=1)}
    assert post(client, [GOOD])["duplicates"] == 1


def test_a_blank_or_impossible_extra_does_not_cost_the_sample(client):
    post(client, samples_of("clean"))
    faults = [{"temperature_c": 141.5}, {"temperature_c": None}, {"temperature_c": "n/a"}, {"voltage_v": 1e40}, {}]
    post(client, [sample | faults[row % len(faults)] for row, sample in enumerate(samples_of())])
    made, clean = readings(client), readings(client, "clean")
    assert [row["capacity_ah"] for row in made] == [row["capacity_ah"] for row in clean]
    assert [row["temperature_c"] for row in made] == pytest.approx([row["temperature_c"] for row in clean], abs=1.5)


def test_odd_samples_are_stored_with_a_warning(client):
    later = GOOD | {"measured_at": GOOD["measured_at"] + 1}
    receipt = post(
        client, [GOOD, GOOD | {"current_a": 1}, later | {"soc_percent": None}, GOOD | {"cell_id": "b", "x": 1}]
    )
    assert (receipt["accepted"], receipt["duplicates"]) == (3, 1)
    assert codes(receipt["warnings"]) == {0: "same_time", 2: "blank_value", 3: "unknown_field"}


def test_a_limited_key_reaches_only_its_cohorts(client):
    make_cohort(client, "site", rated_capacity_ah=100)
    post(client, [GOOD])
    key = ok(client.post("/v1/keys", json={"name": "site", "scopes": ["ingest"], "cohort_ids": ["site"]}))["secret"]
    samples = [GOOD | {"cohort_id": None}, GOOD | {"cell_id": "b"}, GOOD | {"cell_id": "c", "cohort_id": "site"}]
    receipt = client.post("/v1/samples", json={"samples": samples}, headers={"Authorization": f"Bearer {key}"}).json()
    assert (receipt["accepted"], codes(receipt["rejected"])) == (1, {0: "out_of_reach", 1: "out_of_reach"})
    problem(client.get("/v1/cells/b"), 404)


def test_an_echo_is_flagged_and_shows_no_health(client):
    receipt = post(client, samples_of(corrects_after_hours=None))
    assert "no fade can be seen" in receipt["warnings"][0]["detail"]
    assert flags(client) == {"echoes_setting"}
    assert (rul(client, "a")["soh"], readings(client)) == (None, [])


def test_a_reversed_current_is_flagged_until_it_is_mended_and_still_gives_readings(client):
    post(client, samples_of("right"))
    assert [warning["code"] for warning in post(client, samples_of(sign=-1))["warnings"]] == ["current_reversed"]
    assert flags(client) == {"current_reversed"}
    assert readings(client) == readings(client, "right")
    post(client, samples_of(charges=2, shift=10 * 86_400))
    assert not flags(client)


def test_soc_as_a_fraction_is_named(client):
    receipt = ok(send(client, [sample | {"soc_percent": sample["soc_percent"] / 100} for sample in samples_of()]))
    assert "soc_looks_like_fraction" in codes(receipt["warnings"]).values()
    assert readings(client) == []


def test_a_rejected_first_sample_leaves_no_cell(client):
    problem(send(client, [GOOD | {"current_a": -42_500}]), 422)
    problem(client.get("/v1/cells/a"), 404)
    ok(client.delete("/v1/cohorts/fleet"))


def test_a_cell_that_meets_a_fault_of_ours_fails_alone(client, monkeypatch):
    screen = Delivery.screen_values
    monkeypatch.setattr(Delivery, "screen_values", lambda own, *given: 1 / (own.cell_id != "b") and screen(own, *given))
    samples = [GOOD | {"cell_id": name, "measured_at": GOOD["measured_at"] + step} for step in (0, 9) for name in "abc"]
    receipt = send(client, samples).json()
    assert (receipt["accepted"], codes(receipt["rejected"])) == (4, {1: "internal_error", 4: "internal_error"})


@pytest.mark.parametrize("age_unit", ["days", "cycles"])
def test_samples_leave_alone_the_readings_that_were_posted_ahead_of_them(client, age_unit):
    make_cohort(client, "site", rated_capacity_ah=100, age_unit=age_unit)
    post(client, samples_of("twin"))
    posted = [
        {"cycle": r["cycle"], "measured_at": r["measured_at"], "soh_percent": 90} for r in readings(client, "twin")
    ]
    ids = {"cell_id": "a", "cohort_id": "site"}
    ok(client.post("/v1/measurements", json={"measurements": [reading | ids for reading in posted]}))
    samples = [sample | ids for sample in samples_of()]
    for start in range(0, len(samples), 300):
        post(client, samples[start : start + 300])
    assert [row["soh_percent"] for row in readings(client)] == [90] * len(posted)


def test_a_cell_shows_its_newest_sample(client):
    ok(client.put("/v1/cells/a", json={"cohort_id": "fleet"}))
    assert ok(client.get("/v1/cells/a"))["last_sample"] is None
    post(client, [GOOD | {"current_a": -42.1, "soc_percent": 81.25}, GOOD | {"measured_at": 1_600_000_000}])
    newest = {"measured_at": "2023-11-14T22:13:20Z", "current_a": -42.1, "soc_percent": 81.25}
    assert ok(client.get("/v1/cells/a"))["last_sample"] == newest
    post(client, [GOOD | {"measured_at": 1_700_000_001, "current_a": None, "soc_percent": None}])
    newest = {"measured_at": "2023-11-14T22:13:21Z", "current_a": None, "soc_percent": None}
    assert ok(client.get("/v1/cells/a"))["last_sample"] == newest


def test_a_cell_is_silent_when_its_samples_stop_and_not_when_it_rests(client):
    def silent():
        return {row["cell_id"] for row in rows(client, "/v1/cells", flag="silent")}

    post(client, [*samples_of("cycled"), GOOD | {"cell_id": "idle"}])
    assert silent() == {"cycled", "idle"}
    post(client, [GOOD | {"cell_id": name, "measured_at": time(), "current_a": 0} for name in ("cycled", "idle")])
    assert silent() == set()
    ok(client.patch("/v1/cohorts/fleet", json={"eol_capacity_ah": 60}))
    assert silent() == set()
