from statistics import median

import pytest

from tests.api.calls import make_cohort, ok, rul
from tests.api.samples.gateway import DAY, codes, flags, post, readings, samples_of, send

NEW = {"health": 0.95, "setting": None, "corrects_after_hours": None, "shift": 9 * DAY}


def swap(client, **body):
    ok(client.post("/v1/cells/a/swaps", json=body))


def test_a_swap_of_cell_declared_late_splits_the_samples(client):
    old, new = samples_of(), samples_of(**NEW)
    post(client, samples_of("old") + samples_of("new", **NEW) + old + new[:900])
    swap(client, part="cell", swapped_at=new[0]["measured_at"])
    post(client, new[800:])
    assert readings(client, "a~1") == readings(client, "old")
    assert readings(client) == readings(client, "new")
    assert codes(send(client, old[-1:]).json()["rejected"]) == {0: "before_swap"}


def test_a_swap_of_cell_may_be_older_than_the_retention(client, start_service):
    new = samples_of(**NEW)
    with start_service(sample_retention_days=1) as brief:
        post(brief, samples_of() + new[:-100])
        swap(brief, part="cell", swapped_at=new[0]["measured_at"])
        post(brief, new[-100:])
    assert median(row["capacity_ah"] for row in readings(client, "a~1")) == pytest.approx(88, abs=3)
    assert median(row["capacity_ah"] for row in readings(client)) == pytest.approx(95, abs=2)
    assert rul(client, "a")["age"] < 6


@pytest.mark.parametrize("part", ["cell", "bms"])
def test_a_swap_ends_an_echo(client, part):
    post(client, samples_of(corrects_after_hours=None))
    swap(client, part=part)
    swap(client, part=part)  # a retry
    post(client, samples_of(shift=9 * DAY, setting=None, corrects_after_hours=None))
    made = readings(client)
    assert not flags(client)
    assert median(row["capacity_ah"] for row in made) == pytest.approx(88, abs=1)
    assert {(row["bms_number"], row["age"] > 3) for row in made[:2]} == {(1, True) if part == "bms" else (0, False)}


def test_a_cohorts_new_rating_reaches_its_samples(client):
    post(client, samples_of(corrects_after_hours=None, setting=0.9))
    assert readings(client)
    make_cohort(client, rated_capacity_ah=90)
    assert (flags(client), readings(client)) == ({"echoes_setting"}, [])
