from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from app.api.measurements.service import post_many
from app.pipeline.posted import OnConflict
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.prognostics.flags import Flag
from app.storage import cells
from app.storage.keys import Grant, Scope
from tests.api.calls import events, fading, make_cohort, ok, post, post_singly, problem, rows, rul


def with_a_dip(count=12):
    return [*fading(count), {"cycle": count + 1, "capacity_ah": 0.5}]


def follow(client, cursor):
    page = ok(client.get("/v1/events", params={"cursor": cursor, "limit": 5} if cursor else {}))
    return [event["cell_id"] for event in page["data"]], page["resume_cursor"]


def test_the_cursor_does_not_pass_an_event_that_commits_late(client, database):
    make_cohort(client)
    slow = [(0, None, {"cell_id": "slow", "cohort_id": "fleet", **reading}) for reading in with_a_dip()]
    with ThreadPoolExecutor(1) as pool:
        with database.begin() as connection:
            post_many(connection, slow, OnConflict.REJECT, Grant([Scope.INGEST]))
            quick = pool.submit(post, client, "quick", with_a_dip())
            wait([quick], timeout=1)
            early, cursor = follow(client, None)
        quick.result()
    assert early + follow(client, cursor)[0] == ["slow", "quick"]


def test_a_follower_sees_every_event_once_under_concurrent_writes(client):
    make_cohort(client)
    ids, seen, cursor = [f"cell-{number:02}" for number in range(24)], [], None
    with ThreadPoolExecutor(6) as pool:
        posts = [pool.submit(post, client, cell, with_a_dip()) for cell in ids]
        while True:
            finished = all(each.done() for each in posts)
            new, cursor = follow(client, cursor)
            seen += new
            if finished and not new:
                break
    assert sorted(seen) == ids
    assert [event["cell_id"] for event in rows(client, "/v1/events", newest_first=True, limit=7)] == seen[::-1]


def test_a_replay_keeps_ids_and_adds_nothing_to_the_feed(client):
    make_cohort(client)
    post(client, "cell", with_a_dip(30))
    before, (_, cursor) = events(client, "cell"), follow(client, None)
    ok(client.put("/v1/cells/cell", json={"cohort_id": "fleet", "eol_capacity_ah": 1.5}))
    assert events(client, "cell") == before != []
    assert follow(client, cursor) == ([], cursor)


@pytest.mark.parametrize("lead_time", [{"lead_time_cycles": 20}, {"lead_time_days": 5}])
def test_replace_soon_is_raised_once_when_the_lower_bound_comes_within_the_lead_time(client, lead_time):
    make_cohort(client, **lead_time)
    readings = fading(70, fade=0.005, timed=True)
    answers = post_singly(client, "cell", readings)
    first_due = next(answer["cycle"] for answer in answers[2:] if answer["rul"]["lower"] <= 20)
    post(client, "cell", [readings[5] | {"capacity_ah": 1.971}], on_conflict="replace")
    assert [event["cycle"] for event in rows(client, "/v1/events", type="replace_soon")] == [first_due]
    assert [row["cell_id"] for row in rows(client, "/v1/cells", replace_soon=True)] == ["cell"]


def test_replace_soon_follows_a_new_lead_time_and_goes_with_the_reading_that_caused_it(client):
    make_cohort(client)
    post(client, "cell", [*fading(40), *fading(1, first=190)])
    assert events(client, "cell") == []
    make_cohort(client, lead_time_cycles=20)
    assert [event["type"] for event in events(client, "cell")] == ["replace_soon"]
    ok(client.delete("/v1/cells/cell/measurements", params={"cycle": 190}))
    assert (events(client, "cell"), rul(client, "cell")["replace_soon"]) == ([], False)


def test_a_false_alarm_is_retracted_so_that_the_real_one_can_be_raised(client):
    make_cohort(client, lead_time_cycles=30)
    capacities = [2 - 0.03 * min(cycle, 6) - 0.0002 * cycle for cycle in range(1100)]
    readings = [{"cycle": cycle, "capacity_ah": capacity} for cycle, capacity in enumerate(capacities)]
    for part in (readings[:7], readings[7:500], readings[500:1090]):
        post(client, "cell", part)
    warnings = events(client, "cell", type="replace_soon", include_retracted=True)
    assert [(event["cycle"], event["retracted"]) for event in warnings] == [(6, True), (1089, False)]


def test_events_named_after_a_flag_are_listed_only_when_asked_for(client, database):
    make_cohort(client)
    post(client, "cell", with_a_dip())
    with database.begin() as connection:
        cell = cells.get(connection, "cell", lock=True)
        cells.set_flag(connection, cell, Flag.FAST_FADE, raised=True)
        update_cells(connection, [Change(cell)])
    for path in ("/v1/events", "/v1/cells/cell/events"):
        assert [event["type"] for event in rows(client, path)] == ["outlier"]
        assert [event["type"] for event in rows(client, path, type="fast_fade")] == ["fast_fade"]
        assert {event["type"] for event in rows(client, path, all_types=True)} == {"outlier", "fast_fade"}
        assert [event["type"] for event in rows(client, path, types=["knee", "fast_fade"])] == ["fast_fade"]
        assert "fast_fade" in problem(client.get(path, params={"type": "fast"}), 422)
