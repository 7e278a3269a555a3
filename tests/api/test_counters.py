"""Slow and faulty counters, through the service."""

import pytest

from app.prognostics import timeline
from tests.api.calls import at, fading, log, make_cohort, outcome, post, post_singly, problem, rul, send_one


@pytest.fixture(autouse=True)
def _cohort(client):
    make_cohort(client)


def polled(count):
    return [reading | {"cycle": 200 + reading["cycle"] // 3} for reading in fading(count, fade=0.0005, timed=True)]


@pytest.mark.parametrize("on_conflict", ["reject", "replace"])
def test_a_log_whose_counter_ticks_slowly_is_used_whole(client, on_conflict):
    receipt = post(client, "cell", polled(60), on_conflict=on_conflict)
    assert (receipt["accepted"], receipt["warnings"]) == (60, [])
    assert {row["status"] for row in log(client, "cell")} == {"used"}
    assert post(client, "cell", polled(60), on_conflict=on_conflict)["duplicates"] == 60


def test_polls_in_order_need_no_replay_and_give_what_any_order_gives(client, monkeypatch):
    readings = polled(24)
    for part in (readings[1::2], readings[::2]):
        post(client, "late", part)
    post(client, "cell", readings[:16])
    with monkeypatch.context() as patched:
        patched.delattr(timeline, "place")
        post_singly(client, "cell", readings[16:])
    assert outcome(client, "cell") == outcome(client, "late")


def test_only_a_second_value_for_the_same_cycle_and_time_is_a_conflict(client):
    for capacity_ah, hours in ((1.8, 0), (1.7, 12), (1.7, 6)):
        post(client, "cell", [{"cycle": 600, "capacity_ah": capacity_ah, "measured_at": at(hours)}])
    second_value = {"cycle": 600, "capacity_ah": 1.7, "measured_at": at(0)}
    assert "a time of its own" in problem(send_one(client, "cell", second_value), 409, "conflict")
    post(client, "cell", [second_value], on_conflict="replace")
    assert [row["capacity_ah"] for row in log(client, "cell")] == [1.7] * 3


def test_the_latest_cycle_of_an_unpolled_counter_can_be_corrected_with_a_fresh_time(client):
    readings = fading(20, timed=True)
    post(client, "right", readings)
    post(client, "cell", [*readings[:19], readings[19] | {"capacity_ah": 1.1}])
    post(client, "cell", [readings[19] | {"measured_at": at(150)}], on_conflict="replace")
    assert outcome(client, "cell") == outcome(client, "right")


@pytest.mark.parametrize(
    ("flag", "count"),
    [("two_batteries", lambda cycle: cycle + 500 * (cycle // 8 % 2 == 0)), ("counter_too_high", lambda c: c + 60_000)],
)
def test_a_faulty_counter_is_flagged_and_the_receipt_says_so(client, flag, count):
    receipt = post(client, "cell", [reading | {"cycle": count(reading["cycle"])} for reading in fading(30, timed=True)])
    assert flag in {warning["code"] for warning in receipt["warnings"]}
    assert flag in rul(client, "cell")["flags"]
