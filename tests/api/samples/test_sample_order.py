"""Any order, batching or repeat gives the same readings, within the retention."""

from itertools import pairwise
from random import Random

import pytest

from app.pipeline.samples import blocks
from app.prognostics.samples.counter import Counter
from app.storage import samples as store
from tests.api.calls import ok, problem, rul
from tests.api.samples.gateway import DAY, codes, flags, post, readings, samples_of, send

MOODS = [{}, {"setting": None, "corrects_after_hours": None}, {"soc_sd": 0.5, "sign": -1}]


def batches(samples, random, count):
    cuts = [0, *sorted(random.sample(range(1, len(samples)), count - 1)), len(samples)]
    return [samples[start:end] for start, end in pairwise(cuts)]


@pytest.mark.parametrize("seed", range(len(MOODS)))
def test_order_batching_and_repeats_do_not_matter(client, monkeypatch, seed):
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 16)
    monkeypatch.setattr(store, "BLOCKS_AT_ONCE", 8)
    random, samples = Random(seed), samples_of(charges=5, seed=seed, **MOODS[seed])
    samples += [sample | {"current_a": sample["current_a"] + 3} for sample in random.sample(samples, 5)]
    samples.sort(key=lambda sample: sample["measured_at"])
    stored = post(client, samples)["accepted"]
    plans = {
        "in_order": batches(samples, random, 10),
        "newest_first": batches(samples, random, 3)[::-1],
        "shuffled": batches(random.sample(samples + samples[::3], len(samples + samples[::3])), random, 3),
        "stragglers": [[one for row, one in enumerate(samples) if row % 400], samples[::400], samples],
    }
    assert len(readings(client)) >= 3
    for cell_id, plan in plans.items():
        receipts = [post(client, [sample | {"cell_id": cell_id} for sample in batch]) for batch in plan]
        assert sum(receipt["accepted"] for receipt in receipts) == stored
        assert readings(client, cell_id) == readings(client), cell_id
        assert rul(client, cell_id) | {"cell_id": "a"} == rul(client, "a"), cell_id


@pytest.fixture
def counted(monkeypatch):
    """The size of each run of samples that is counted."""
    sizes, count = [], Counter.count
    monkeypatch.setattr(Counter, "count", lambda self, part, rated: sizes.append(len(part)) or count(self, part, rated))
    return sizes


def test_samples_in_order_read_no_history(client, monkeypatch, counted):
    samples = samples_of(charges=12)
    post(client, samples[:-500])
    before = readings(client)
    for name in ("read_legs", "blocks_from", "read_made"):
        monkeypatch.delattr(store, name)
    counted.clear()
    post(client, samples[-500:])
    assert sum(counted) == 500
    assert len(readings(client)) > len(before)
    assert [row["capacity_ah"] for row in readings(client)[: len(before)]] == [row["capacity_ah"] for row in before]


def test_a_late_sample_recounts_only_its_neighbourhood_and_a_repeat_nothing(client, counted):
    samples = samples_of(charges=12)
    post(client, samples[:300] + samples[301:])
    counted.clear()
    post(client, [samples[300]])
    assert 0 < sum(counted) < len(samples) / 3
    counted.clear()
    assert post(client, samples)["duplicates"] == len(samples)
    assert not counted


def kept_bytes(database):
    with database.connect() as connection:
        return connection.exec_driver_sql("SELECT sum(pg_column_size(b.*)) FROM sample_blocks b").scalar()


def test_old_samples_expire_and_their_readings_stay(client, start_service, database):
    samples = samples_of(charges=12)
    post(client, samples)
    whole, whole_bytes = readings(client), kept_bytes(database)
    assert whole_bytes < 16 * len(samples)
    ok(client.delete("/v1/cells/a"))
    assert kept_bytes(database) is None

    with start_service(sample_retention_days=2) as brief:
        post(brief, samples[:-200][::-1])
        post(brief, samples[-100:])
        assert kept_bytes(database) < 0.7 * whole_bytes
        response = send(brief, [samples[0], *samples[-200:-100]])
        assert "CELLSPAN_SAMPLE_RETENTION_DAYS" in problem(response, 422)
        assert codes(response.json()["rejected"]) == {0: "sample_too_late"}
    assert readings(client) == whole
    # A longer retention does not bring back what has expired.
    assert codes(send(client, [samples[0]]).json()["rejected"]) == {0: "sample_too_late"}

    ok(client.patch("/v1/cells/a", json={"cycles_before_samples": 400}))
    assert [row["age"] for row in readings(client)] == pytest.approx([400 + row["age"] for row in whole])


def test_a_sample_older_than_the_retention_is_too_late_even_if_none_has_expired(client):
    first = samples_of()[0]
    post(client, [first])
    earlier = [first | {"measured_at": first["measured_at"] - days * DAY} for days in (89, 91)]
    assert codes(send(client, earlier).json()["rejected"]) == {1: "sample_too_late"}
    assert not flags(client)
