"""A cell's state is a function of its settings and its set of readings."""

from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from app.prognostics.methods.registry import METHODS
from tests.api.calls import at, fading, make_cohort, ok, outcome, post, post_singly, send, send_one
from tests.shared_data import fleet_readings


def eventful():
    """Regeneration, a dip, a counter reset, a glitch in the count, and an end of life."""
    readings = fading(60, fade=0.008, timed=True)
    for reading, regained in zip(readings[20:], (0.06, 0.04, 0.025, 0.015, 0.008), strict=False):
        reading["capacity_ah"] += regained
    readings[30]["capacity_ah"] = 1.2
    for cycle, reading in enumerate(readings[40:]):
        reading["cycle"] = cycle
    return [*readings, {"cycle": 65513, "capacity_ah": 1.9, "measured_at": at(6 * 12.5)}]


@pytest.fixture(params=["living", "finished", "B0005"])
def readings(request):
    if request.param == "B0005":
        return fleet_readings("nasa")["B0005"][:50]
    return eventful() if request.param == "finished" else eventful()[:45]


@pytest.fixture
def expected(client, readings):
    make_cohort(client)
    post(client, "batch", readings)
    result = outcome(client, "batch")
    assert "regeneration" in {event[0] for event in result["events"]}
    return result


def test_singly(client, readings, expected):
    post_singly(client, "cell", sorted(readings, key=lambda reading: reading["measured_at"]))
    assert outcome(client, "cell") == expected


def test_shuffled_and_twice_over(client, readings, expected):
    twice = Random(1).sample(readings * 2, 2 * len(readings))
    receipts = [post(client, "cell", twice[start : start + 7]) for start in range(0, len(twice), 7)]
    assert outcome(client, "cell") == expected
    assert sum(r["accepted"] for r in receipts) == sum(r["duplicates"] for r in receipts) == len(readings)


def test_from_eight_threads(client, readings, expected):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda reading: ok(send_one(client, "cell", reading)), readings))
    assert outcome(client, "cell") == expected


def test_across_a_restart(start_service, client, readings, expected):
    for part in (readings[:25], readings[25:]):
        with start_service() as restarted:
            post(restarted, "cell", part)
    assert outcome(client, "cell") == expected


def test_overlapping_batches_that_create_the_same_cells(client):
    make_cohort(client)
    cells, readings = [f"cell-{number}" for number in range(12)], fading(8)

    def post_cycle(reading):
        rows = [{"cell_id": cell, "cohort_id": "fleet", **reading} for cell in cells]
        Random(reading["cycle"]).shuffle(rows)
        return ok(client.post("/v1/measurements", json={"measurements": rows}))["accepted"]

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(post_cycle, readings * 2)) == len(cells) * len(readings)
    ok(send(client, "alone", readings))
    assert all(outcome(client, cell) == outcome(client, "alone") for cell in cells)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_persisted_and_advanced_incrementally(client, method):
    make_cohort(client, method=method)
    readings = fading(36, fade=0.004)
    post(client, "whole", readings)
    post(client, "parts", readings[:33])
    last = post_singly(client, "parts", readings[33:])[-1]
    assert outcome(client, "parts") == outcome(client, "whole")
    assert (last["method"], last["status"]) == (method, "ok")
