"""What is worked out across a cohort: the odd cell out, conditions, and the track record."""

from datetime import timedelta

import pytest
from sqlalchemy import select

from app.operations import background
from app.pipeline.review import fast_fade, replays, review_cohort
from app.storage import cohorts
from app.storage.schema.track_record import replayed_forecasts
from app.storage.transactions import read
from tests.api.calls import fading, make_cohort, ok, post, rows


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(replays, "QUIET", timedelta(0))
    monkeypatch.setattr(fast_fade, "PAUSE_PER_CELL", timedelta(0))
    monkeypatch.setattr(background, "review_cohort", lambda *_: False)


def review(database):
    """Returns how many calls it took."""
    cohort = read(database, cohorts.get, "fleet")
    return next(calls for calls in range(1, 20) if not review_cohort(database, cohort))


def post_fleet(client, fades, cycles=slice(0, 40)):
    batch = [
        {"cell_id": f"c{number}", "cohort_id": "fleet", **reading}
        for number, fade in enumerate(fades)
        for reading in fading(cycles.stop, fade=fade, seed=number)[cycles]
    ]
    ok(client.post("/v1/measurements", json={"measurements": batch}))


def flagged(client):
    return [row["cell_id"] for row in rows(client, "/v1/cells", flag="fast_fade")]


def record(client):
    return ok(client.get("/v1/cohorts/fleet/accuracy"))


def test_the_odd_cell_out_is_flagged_in_shares_and_cleared_when_it_is_odd_no_more(client, database, monkeypatch):
    monkeypatch.setattr(fast_fade, "CELLS_AT_ONCE", 3)
    make_cohort(client)
    post_fleet(client, [0.002] * 7 + [0.005])
    assert review(database) == 3
    assert flagged(client) == [event["cell_id"] for event in rows(client, "/v1/events", type="fast_fade")] == ["c7"]
    with monkeypatch.context() as patch:
        patch.delattr(fast_fade, "compare")
        assert review(database) == 1
    for number in range(10):
        post(client, f"fast-{number}", fading(40, fade=0.005, seed=number))
    review(database)
    assert flagged(client) == []
    assert [event["retracted"] for event in rows(client, "/v1/events", type="fast_fade")] == [True]


def test_learning_compares_the_cells_at_once(client):
    make_cohort(client)
    post_fleet(client, [0.002] * 7 + [0.005])
    ok(client.post("/v1/cohorts/fleet/learn"))
    assert flagged(client) == ["c7"]


def test_a_condition_that_shortens_life_is_told_from_one_that_does_not(client):
    make_cohort(client)
    post_fleet(client, [0.002 * (1 + number % 2) * (1 + number / 100) for number in range(12)])
    assert ok(client.get("/v1/cohorts/fleet/conditions"))["effects"] == []
    for number in range(12):
        conditions = {"site": ("cool", "hot")[number % 2], "rack": number // 2 % 3, "maker": "one"}
        ok(client.patch(f"/v1/cells/c{number}", json={"conditions": conditions}))
    hot, rack, cool = ok(client.get("/v1/cohorts/fleet/conditions"))["effects"]
    assert (hot["value"], hot["clear"], hot["life_ratio"]) == ("hot", True, pytest.approx(0.5, abs=0.05))
    assert (rack["low"], rack["high"], rack["clear"], cool["value"]) == (0, 2, False, "cool")


def test_forecasts_of_health_are_scored_before_any_end_of_life(client, database):
    make_cohort(client)
    for stop in range(3, 31):
        post_fleet(client, [0.002, 0.003], slice(0 if stop == 3 else stop - 1, stop))
    review(database)
    answer = record(client)
    assert (answer["count"], answer["log"]["count"], answer["replayed"]["health"]["count"]) == (0, 0, 0)
    health = answer["health"]
    assert health["cells"] == 2
    assert health["count"] == sum(horizon["count"] for horizon in health["by_horizon"]) > 40
    assert (health["error"] < 0.01, health["coverage"] > 0.7) == (True, True)
    post(client, "c0", [reading | {"capacity_ah": reading["capacity_ah"] - 0.2} for reading in fading(15, first=31)])
    assert record(client)["health"]["coverage"] < health["coverage"]


def test_an_imported_history_is_replayed_from_what_was_known_at_each_age(client, database, monkeypatch):
    monkeypatch.setattr(replays, "CELLS_AT_ONCE", 1)
    make_cohort(client)
    start = fading(30, fade=0.005)
    post(client, "ends", fading(100, fade=0.005))
    post(client, "lasts", start + [{"cycle": cycle, "capacity_ah": 1.85 - cycle / 1e4} for cycle in range(31, 60)])
    ok(client.post("/v1/cohorts/fleet/learn"))
    assert record(client)["replayed"]["pending_cells"] == 2
    assert review(database) == 2

    answer = record(client)
    replayed = answer["replayed"]
    assert (answer["count"], replayed["pending_cells"], replayed["rul"]["cells"], replayed["health"]["cells"]) == (
        0,
        0,
        1,
        2,
    )
    assert 3 <= replayed["rul"]["log"]["count"] <= 5
    assert abs(replayed["rul"]["log"]["bias"]) <= replayed["rul"]["log"]["error"] < 1.5
    with database.connect() as connection:
        early = select(replayed_forecasts).where(replayed_forecasts.c.age <= 30).order_by("cell_key", "age")
        made = [row[1:] for row in connection.execute(early)]
    assert made[: len(made) // 2] == made[len(made) // 2 :] != []

    make_cohort(client, eol_capacity_ah=1.7)
    assert record(client)["replayed"]["rul"]["count"] == 0
    review(database)
    assert record(client)["replayed"]["rul"]["count"] > 0
