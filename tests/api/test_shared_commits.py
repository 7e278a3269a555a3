"""Single posts that share a transaction are each answered, stored and counted as they would be alone."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest
from prometheus_client import REGISTRY
from sqlalchemy.exc import OperationalError

from app.api.measurements import service, singles
from app.prognostics import engine
from app.storage import cells, transactions
from app.storage.keys import Scope, create_key
from tests.api.calls import at, fading, log, make_cohort, ok, outcome, post, problem, send_one
from tests.operations.processes import PATIENCE_SECONDS, eventually

NEXT = {"cycle": 11, "capacity_ah": 1.977, "measured_at": at(66)}


@pytest.fixture(autouse=True)
def _patient_with_locks(monkeypatch):
    monkeypatch.setattr(transactions, "LOCK_WAIT_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setattr(singles, "CELL_WAIT_SECONDS", PATIENCE_SECONDS)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(24) as pool:
        yield pool


@contextmanager
def locked(database, cell_id):
    with database.begin() as connection:
        cells.get(connection, cell_id, lock=True)
        yield


def waiting_for_a_lock(database):
    with database.connect() as connection:
        query = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        return connection.exec_driver_sql(query).scalar()


@pytest.fixture
def together(client, database, threads, monkeypatch):
    """Makes the calls gather, in order, behind a post that is held up. Gives their futures."""
    make_cohort(client)
    post(client, "ahead", fading(10, timed=True))
    monkeypatch.setattr(singles, "PATIENCE_SECONDS", PATIENCE_SECONDS)

    def gather(*calls):
        futures = []
        with locked(database, "ahead"):
            threads.submit(send_one, client, "ahead", NEXT)
            eventually(lambda: waiting_for_a_lock(database), "the first post waits")
            for call in calls:
                futures.append(threads.submit(call))
                eventually(lambda: len(client.app.state.single_posts._gathered) == len(futures), "the post gathers")
        return futures

    return gather


def cells_written_with(database, cell_id):
    """The cells whose state was last written by the same transaction as this one's."""
    query = """WITH written AS (SELECT id, states.xmin::text AS writer FROM states JOIN cells ON key = cell_key)
        SELECT id FROM written WHERE writer = (SELECT writer FROM written WHERE id = %s)"""
    with database.connect() as connection:
        return set(connection.exec_driver_sql(query, (cell_id,)).scalars())


def counts():
    outcomes = "accepted", "duplicate", "rejected"
    return [REGISTRY.get_sample_value("cellspan_readings_total", {"outcome": name}) for name in outcomes]


def counted_since(before):
    return [now - then for now, then in zip(counts(), before, strict=True)]


def test_each_post_fares_as_it_would_alone(client, database, together):
    make_cohort(client, "by-day", age_unit="days")
    make_cohort(client, "by-paper", method="pf")
    cases = {
        "plain": (NEXT, {}),
        "level": (NEXT, {"level": 0.5}),
        "dip": (NEXT | {"capacity_ah": 1.2}, {}),
        "jump": (NEXT | {"cycle": 65513}, {}),
        "bad-clock": (NEXT | {"measured_at": 0}, {}),
        "dated": (NEXT | {"cycle": None}, {"cohort_id": "by-day"}),
        "paper": (NEXT, {"cohort_id": "by-paper"}),
        "milliamp": (NEXT | {"capacity_ah": 1850}, {}),
        "other-cohort": (NEXT | {"cohort_id": "by-day"}, {}),
        "repeat": (fading(10, timed=True)[-1], {}),
        "conflict": ({"cycle": 5, "capacity_ah": 1.5}, {}),
        "replace": ({"cycle": 5, "capacity_ah": 1.5}, {"on_conflict": "replace"}),
        "late": ({"cycle": 4.5, "capacity_ah": 1.99}, {}),
        "misspelt": (NEXT | {"temp": 20}, {}),
        "misspelt-too": (NEXT | {"temp": 20}, {}),
    }

    def calls(suffix):
        for name, (_, options) in cases.items():
            post(client, name + suffix, fading(10, timed=True), options.get("cohort_id", "fleet"))
        posts = [partial(send_one, client, name + suffix, body, **options) for name, (body, options) in cases.items()]
        return [*posts, partial(send_one, client, "new" + suffix, NEXT)]

    singly, at_once = calls("@1"), calls("@2")
    before = counts()
    alone = [call() for call in singly]
    accepted, duplicates, rejected = counted_since(before)
    before = counts()
    shared = [future.result() for future in together(*at_once)]

    assert counted_since(before) == [accepted + 1, duplicates, rejected] == [13, 1, 3]
    assert cells_written_with(database, "plain@2") == {f"{name}@2" for name in list(cases)[:7]}
    for name, first, second in zip([*cases, "new"], alone, shared, strict=True):
        assert (second.status_code, second.text) == (first.status_code, first.text.replace("@1", "@2")), name
        assert outcome(client, f"{name}@2") == outcome(client, f"{name}@1"), name


def test_posts_to_one_cell_each_get_the_forecast_that_follows_their_own_reading(client, together):
    post(client, "cell", fading(10))
    futures = together(*(partial(send_one, client, "cell", reading) for reading in fading(2, first=11)))
    assert [ok(future.result())["cycle"] for future in futures] == [11, 12]


def test_each_post_needs_its_own_key(client, database, together):
    with database.begin() as connection:
        secrets = {scope.value: create_key(connection, scope, [scope])[1] for scope in (Scope.INGEST, Scope.READ)}
    secrets["guess"] = "guess"
    for name in secrets:
        post(client, name, fading(10))
    futures = together(
        *(
            partial(
                client.post, f"/v1/cells/{name}/measurements", json=NEXT, headers={"Authorization": f"Bearer {key}"}
            )
            for name, key in secrets.items()
        )
    )
    assert [future.result().status_code for future in futures] == [200, 403, 401]
    assert [len(log(client, name)) for name in secrets] == [11, 10, 10]


def test_a_locked_cell_holds_up_none_that_gathered_with_it(client, database, together):
    for name in ("busy", "free"):
        post(client, name, fading(10))
    with locked(database, "busy"):
        busy, free = together(partial(send_one, client, "busy", NEXT), partial(send_one, client, "free", NEXT))
        assert ok(free.result(PATIENCE_SECONDS))["cycle"] == 11
        assert not busy.done()
    assert ok(busy.result())["cycle"] == 11


def test_a_post_that_is_stuck_holds_up_none_that_come_later(client, database, threads):
    make_cohort(client)
    for name in ("busy", "free"):
        post(client, name, fading(10))
    with locked(database, "busy"):
        busy = threads.submit(send_one, client, "busy", NEXT)
        eventually(lambda: waiting_for_a_lock(database), "the first post waits")
        assert ok(threads.submit(send_one, client, "free", NEXT).result(PATIENCE_SECONDS))["cycle"] == 11
    assert ok(busy.result())["cycle"] == 11


def test_a_fault_in_one_cell_fails_only_its_own_post(client, together, monkeypatch):
    for name in ("faulty", "sound"):
        post(client, name, fading(10))
    advance = engine.advance

    def failing(setup, states, histories, thresholds):
        if any(13 in history["age"] for history in histories):
            raise ZeroDivisionError
        return advance(setup, states, histories, thresholds)

    monkeypatch.setattr(engine, "advance", failing)
    faulty, sound = together(
        partial(send_one, client, "faulty", NEXT | {"cycle": 13}), partial(send_one, client, "sound", NEXT)
    )
    assert isinstance(faulty.exception(), ZeroDivisionError)
    assert ok(sound.result())["cycle"] == 11
    assert [len(log(client, name)) for name in ("faulty", "sound")] == [10, 11]


def test_none_is_acknowledged_if_the_database_fails_before_the_commit(client, together, monkeypatch):
    names, post_together = ("a", "b"), service.post_together
    for name in names:
        post(client, name, fading(10))

    def cut_off(*arguments):
        post_together(*arguments)
        raise OperationalError("COMMIT", None, ConnectionResetError())

    monkeypatch.setattr(service, "post_together", cut_off)
    for future in together(*(partial(send_one, client, name, NEXT) for name in names)):
        problem(future.result(), 503, "database_unavailable")
    assert [len(log(client, name)) for name in names] == [10, 10]
    assert ok(send_one(client, "a", NEXT))["cycle"] == 11
