"""A late, corrected or withdrawn reading is replayed from a snapshot, to just the result of a whole replay."""

from random import Random

import pytest

from app.prognostics import engine
from app.storage import snapshots
from tests.api.calls import at, fading, make_cohort, ok, outcome, post


@pytest.fixture
def stepped(monkeypatch):
    """Counts the readings that the engine is given."""
    counts, advance = [], engine.advance

    def counting(setup, states, histories, thresholds):
        counts.append(sum(map(len, histories)))
        return advance(setup, states, histories, thresholds)

    monkeypatch.setattr(engine, "advance", counting)
    return counts


def eventful(count, random):
    """Dips, rests, a level shift and an end of life, many of them close to where snapshots are taken."""
    readings, gain = fading(count, fade=0.45 / count, timed=True, seed=random.randrange(99)), 0
    shift_at = 64 * random.randrange(1, 4) - random.randrange(4)
    for index, reading in enumerate(readings):
        near_snapshot = (index + 3) % 64 < 5
        gain = 0.07 if random.random() < (0.2 if near_snapshot else 0.01) else 0.6 * gain
        dip = 0.5 * (random.random() < (0.2 if near_snapshot else 0.01))
        reading["capacity_ah"] = round(reading["capacity_ah"] + gain - dip + 0.12 * (index < shift_at), 5)
    return readings


@pytest.mark.parametrize("seed", range(4))
def test_any_edits_give_what_the_final_log_gives(client, seed):
    make_cohort(client)
    random = Random(seed)
    readings = eventful(270, random)
    late = random.sample(readings[60:], 3) + [readings[index] for index in (127, 192, 255, 268)]
    wrong = random.choice([reading for reading in readings[180:] if reading not in late])
    extra = {"cycle": 256.5, "capacity_ah": 0.9, "measured_at": at(6 * 256.5)}
    first = [wrong | {"capacity_ah": 1.2} if each is wrong else each for each in readings if each not in late]
    for start, end in ((0, 70), (70, 200), (200, None)):
        post(client, "edited", first[start:end])
    for reading in random.sample([*late, extra], len(late) + 1):
        post(client, "edited", [reading])
    post(client, "edited", [wrong], on_conflict="replace")
    ok(client.delete("/v1/cells/edited/measurements", params={"cycle": extra["cycle"]}))
    post(client, "whole", readings)
    assert outcome(client, "edited") == outcome(client, "whole")


@pytest.mark.parametrize("kind", ["cycles", "days", "after a reset", "stuck counter"])
def test_the_cost_follows_the_lateness(client, database, stepped, kind):
    make_cohort(client, age_unit="days" if kind == "days" else "cycles")
    readings = fading(700, fade=0.0002, timed=True)
    if kind == "after a reset":
        readings[400:] = [reading | {"cycle": reading["cycle"] - 400} for reading in readings[400:]]
    if kind == "stuck counter":
        readings[100:] = [reading | {"cycle": 100} for reading in readings[100:]]
    post(client, "cell", readings[:-2] + readings[-1:])
    stepped.clear()
    assert post(client, "cell", [readings[-2]])["warnings"] == []
    assert sum(stepped) <= 2 * snapshots.SPACING
    with database.connect() as connection:
        assert 2 <= connection.exec_driver_sql("SELECT count(*) FROM snapshots").scalar() <= 5


def test_a_damaged_snapshot_costs_only_time(client, database):
    make_cohort(client)
    readings = fading(140)
    post(client, "edited", readings[:-2] + readings[-1:])
    with database.begin() as connection:
        assert connection.exec_driver_sql("UPDATE snapshots SET state = substr(state, 1, 99)").rowcount == 2
    post(client, "edited", [readings[-2]])
    post(client, "whole", readings)
    assert outcome(client, "edited") == outcome(client, "whole")


def test_few_snapshots_are_kept_and_one_is_always_near():
    for latest in range(2, 600):
        kept = [serial for serial in range(1, latest + 1) if snapshots.is_kept(serial, latest)]
        assert len(kept) <= latest.bit_length()
        for lateness in range(1, latest):
            nearest = max((serial for serial in kept if serial <= latest - lateness), default=0)
            assert latest - nearest <= 4 * lateness
