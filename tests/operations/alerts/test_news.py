"""What is sent, and what is passed over as history."""

from datetime import UTC, datetime, timedelta

import pytest

from app.operations.alerts import queueing
from app.prognostics.flags import Flag
from tests.api.calls import fading, ok, post, post_singly, rows
from tests.operations.alerts.calls import sql, subscribe

ALLOWANCE = 2
CELLS = [f"cell-{number}" for number in range(ALLOWANCE + 1)]


@pytest.fixture(autouse=True)
def _subscribed(client, receiver, monkeypatch):
    monkeypatch.setattr(queueing, "UNSURE_ALLOWANCE", ALLOWANCE)
    subscribe(client, receiver)


def life(count, *, ended_days_ago=None, fade=0.008):
    """A reading a day, with an outlier at cycle 20. At this fade the cell ends at cycle 50."""
    readings = fading(count, fade=fade)
    readings[19]["capacity_ah"] -= 0.5
    if ended_days_ago is not None:
        for reading in readings:
            days_ago = timedelta(days=ended_days_ago + count - reading["cycle"])
            reading["measured_at"] = (datetime.now(UTC) - days_ago).isoformat()
    return readings


def import_cells(client, readings, cell_ids=CELLS):
    lines = [["cell_id", *readings[0]], *([cell_id, *row.values()] for cell_id in cell_ids for row in readings)]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    ok(client.post("/v1/imports", params={"cohort_id": "fleet"}, content=text, headers={"content-type": "text/csv"}))


def a_day_passes(database):
    sql(database, "UPDATE measurements SET received_at = received_at - interval '1 day'")


def without_lead_time(client):
    ok(client.patch("/v1/cohorts/fleet", json={"lead_time_cycles": None}))


def in_feed(client):
    return {event["type"] for event in rows(client, "/v1/events", all_types=True)}


@pytest.mark.parametrize("ended_days_ago", [None, 400])
def test_importing_and_replaying_ended_cells_sends_nothing(client, receiver, deliver, ended_days_ago):
    import_cells(client, life(70, ended_days_ago=ended_days_ago))
    deliver()
    ok(client.patch("/v1/cohorts/fleet", json={"eol_capacity_ah": 1.7}))
    deliver()
    assert in_feed(client) >= {"outlier", "end_of_life"}
    assert receiver.calls == []


@pytest.mark.parametrize("ended_days_ago", [None, 400])
def test_a_history_that_comes_in_many_batches_sends_only_what_stands(client, receiver, deliver, ended_days_ago):
    readings = life(75, ended_days_ago=ended_days_ago)
    for start in range(0, 75, 15):
        import_cells(client, readings[start : start + 15])
        deliver()
    assert in_feed(client) >= {"outlier", "end_of_life"}
    assert set(receiver.types) == {"replace_soon"}


@pytest.mark.parametrize("ended_days_ago", [None, 0, 400])
def test_what_is_true_of_imported_living_cells_arrives(client, receiver, deliver, ended_days_ago):
    import_cells(client, life(40, ended_days_ago=ended_days_ago))
    deliver()
    assert "outlier" in in_feed(client)
    assert sorted((e["type"], e["cell_id"]) for e in receiver.events) == [("replace_soon", c) for c in sorted(CELLS)]


def test_a_flag_of_an_imported_living_cell_arrives(client, receiver, deliver):
    without_lead_time(client)
    readings = life(40, ended_days_ago=400, fade=0.001)
    import_cells(client, readings[:25] + [reading | {"capacity_ah": 0.0} for reading in readings[25:]], ["a"])
    deliver()
    assert receiver.types == [Flag.READS_ZERO]


@pytest.mark.parametrize("ended_days_ago", [None, 0])
def test_every_live_event_of_a_fleet_arrives(client, database, receiver, deliver, ended_days_ago):
    readings = life(60, ended_days_ago=ended_days_ago)
    import_cells(client, readings[:15])
    a_day_passes(database)
    import_cells(client, readings[15:])
    deliver()
    assert len(receiver.events) >= 2 * len(CELLS)
    assert receiver.events == rows(client, "/v1/events", all_types=True)[-len(receiver.events) :]
    assert receiver.types.count("outlier") == receiver.types.count("end_of_life") == len(CELLS)


def test_single_posts_are_live_unless_their_times_are_old(client, receiver, deliver):
    without_lead_time(client)
    for cell_id, ended_days_ago in [("untimed", None), ("late", 10), ("old", 400)]:
        readings = life(25, ended_days_ago=ended_days_ago, fade=0.001)
        post(client, cell_id, readings[:18])
        post_singly(client, cell_id, readings[18:])
    deliver()
    assert [(e["cell_id"], e["type"]) for e in receiver.events] == [("untimed", "outlier"), ("late", "outlier")]


def test_small_uploads_without_times_arrive_until_they_add_up_to_a_flood(client, receiver, deliver):
    without_lead_time(client)
    for cell_ids in (CELLS[:1], CELLS[1:-1], CELLS[-1:]):
        import_cells(client, life(25, fade=0.001), cell_ids)
        deliver()
    assert sorted(event["cell_id"] for event in receiver.events) == sorted(CELLS[:-1])


def test_an_event_that_was_sent_is_retracted_however_late(client, database, receiver, deliver):
    post(client, "a", life(60, ended_days_ago=0))
    deliver()
    assert receiver.types == ["end_of_life"]
    sql(database, "DELETE FROM deliveries")
    sql(database, "UPDATE measurements SET measured_at = measured_at - interval '2 years'")
    sql(database, "UPDATE events SET occurred_at = occurred_at - interval '2 years'")
    ok(client.patch("/v1/cohorts/fleet", json={"eol_capacity_ah": 0.2, "lead_time_cycles": None}))
    deliver()
    assert [(e["type"], e["retracted"]) for e in receiver.events] == [("end_of_life", False), ("end_of_life", True)]


@pytest.mark.parametrize("days_late", [20, 50, 95])
def test_an_end_of_life_arrives_from_a_report_that_comes_late(client, database, receiver, deliver, days_late):
    without_lead_time(client)
    readings = life(60, ended_days_ago=days_late)
    import_cells(client, readings[:45], ["a"])
    deliver()
    a_day_passes(database)
    import_cells(client, readings, ["a"])
    deliver()
    assert receiver.types.count("end_of_life") == 1
