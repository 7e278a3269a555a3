"""Cycles counted from samples, beside settings and posted readings."""

import pytest

from tests.api import calls
from tests.api.calls import events, ok, rul
from tests.api.samples.gateway import DAY, flags, post, readings, samples_of, telemetry


def ages(client, cell_id="a"):
    return [row["age"] for row in readings(client, cell_id)]


def test_cycles_before_samples_may_be_set_before_or_after(client):
    ok(client.put("/v1/cells/early", json={"cohort_id": "fleet", "cycles_before_samples": 300}))
    post(client, samples_of("early"))
    post(client, samples_of()[:1000])
    ok(client.patch("/v1/cells/a", json={"cycles_before_samples": 300}))
    post(client, samples_of()[1000:])
    assert readings(client) == readings(client, "early")
    assert rul(client, "a")["age"] == pytest.approx(300 + telemetry().cycles[-1], abs=0.5)


@pytest.mark.parametrize("times", [True, False])
def test_the_count_goes_on_from_a_posted_history(client, times):
    start = samples_of()[0]["measured_at"]
    history = [
        {"cycle": 500 + day, "capacity_ah": 88.1, "measured_at": start + (day - 9) * DAY if times else None}
        for day in range(3)
    ]
    calls.post(client, "a", history)
    post(client, samples_of())
    post(client, samples_of("alone"))
    assert ages(client) == pytest.approx([500, 501, 502, *(502 + age for age in ages(client, "alone"))])


def test_readings_posted_among_samples_keep_their_own_cycles_in_any_order(client):
    samples = samples_of()
    tests = [
        {"cycle": cycle, "capacity_ah": 88.5, "measured_at": samples[row]["measured_at"] + 1}
        for cycle, row in ((700, 400), (701, 1100))
    ]
    calls.post(client, "first", tests)
    for part in (slice(600), slice(600, 1200), slice(1200, None)):
        post(client, samples_of("first")[part])
    post(client, samples[:1200])
    calls.post(client, "a", tests)
    post(client, samples[1200:])

    made = readings(client)
    assert made == readings(client, "first")
    assert [row["age"] for row in made if row["uncertainty_percent"] is None] == [700, 701]
    assert [row["measured_at"] for row in made] == sorted(row["measured_at"] for row in made)
    assert 695 < made[0]["age"] < made[-1]["age"] < 705
    assert not {event["type"] for event in events(client, "a")} & {"counter_reset", "set_aside"}


def test_posted_readings_outlive_an_echo(client):
    samples = samples_of(corrects_after_hours=None)
    calls.post(client, "a", [{"cycle": 1, "capacity_ah": 90, "measured_at": samples[300]["measured_at"]}])
    post(client, samples)
    assert [row["capacity_ah"] for row in readings(client)] == [90]


def test_a_withdrawn_reading_stays_withdrawn(client):
    post(client, samples_of())
    made = readings(client)
    ok(client.delete("/v1/cells/a/measurements", params={"measured_at": made[2]["measured_at"]}))
    ok(client.patch("/v1/cells/a", json={"cycles_before_samples": 10}))
    assert [row["measured_at"] for row in readings(client)] == [row["measured_at"] for row in made[:2] + made[3:]]


def test_a_wrong_rating_is_flagged_and_can_be_corrected(client):
    post(client, samples_of("right"))
    ok(client.put("/v1/cells/a", json={"cohort_id": "fleet", "rated_capacity_ah": 10}))
    post(client, samples_of())
    assert (flags(client), readings(client)) == ({"implausible"}, [])
    ok(client.patch("/v1/cells/a", json={"rated_capacity_ah": None}))
    assert (flags(client), readings(client)) == (set(), readings(client, "right"))
