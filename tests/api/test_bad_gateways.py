"""One bad row, body or gateway costs no other its readings."""

import asyncio
import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from app import limits
from app.pipeline import update
from app.prognostics import engine
from app.storage import cells, transactions
from tests.api.calls import at, fading, log, make_cohort, ok, post, problem, rows, rul, send, send_one
from tests.operations.processes import PATIENCE_SECONDS

JSON = {"Content-Type": "application/json"}
GZIP = JSON | {"Content-Encoding": "gzip"}


@pytest.fixture(autouse=True)
def _cohort(client):
    make_cohort(client)


def batch(*cell_ids):
    readings = [{"cell_id": cell_id, "cohort_id": "fleet", "cycle": 1, "capacity_ah": 1.9} for cell_id in cell_ids]
    return json.dumps({"measurements": readings}).encode()


@pytest.mark.parametrize("broken", [rb'"\ud800"', rb'"a\udc00b"', b'"\xff\xfe"', b'"a\x00"', b"9" * 5000])
def test_a_row_that_is_not_valid_text_fails_alone(client, broken):
    body = batch("\U0001f50b", "BROKEN", "\\ud800").replace(b'"BROKEN"', broken)
    receipt = client.post("/v1/measurements", content=body, headers=JSON).json()
    assert [(row["index"], row["detail"][:7]) for row in receipt["rejected"]] == [(1, "cell_id")]
    assert {row["cell_id"] for row in rows(client, "/v1/cells")} == {"\U0001f50b", "\\ud800"}


def test_a_row_that_meets_a_fault_of_ours_fails_alone(client, monkeypatch):
    advance = engine.advance

    def failing(setup, states, histories, thresholds):
        if any(13 in history["age"] for history in histories):
            raise ZeroDivisionError
        return advance(setup, states, histories, thresholds)

    monkeypatch.setattr(engine, "advance", failing)
    readings = [
        {"cell_id": name, "cohort_id": "fleet", **row}
        for name, count in (("a", 5), ("b", 15), ("c", 5))
        for row in fading(count)
    ]
    receipt = client.post("/v1/measurements", json={"measurements": readings}).json()
    assert [(row["index"], row["code"]) for row in receipt["rejected"]] == [(17, "internal_error")]
    assert [receipt["accepted"], *(len(log(client, name)) for name in "abc")] == [24, 5, 14, 5]


def test_times_that_go_round_within_a_cycle_fail_no_batch(client):
    for hours, capacity_ah in ((0, 1.8), (12, 1.7), (6, 1.7), (0, 1.7)):
        response = send(client, "cell", [{"cycle": 600, "capacity_ah": capacity_ah, "measured_at": at(hours)}])
    assert [row["code"] for row in response.json()["rejected"]] == ["conflict"]


def test_a_rejected_first_reading_leaves_no_cell(client):
    problem(send(client, "cell", [{"cycle": 1, "capacity_ah": 1.9, "bms_number": 1}]), 422)
    problem(client.get("/v1/cells/cell"), 404)
    ok(client.delete("/v1/cohorts/fleet"))


def test_a_method_from_a_later_release_costs_no_reading(client, database):
    for cell_id, method, params in (("a", "later", "{}"), ("b", "pf", '{"later": 1}')):
        post(client, cell_id, fading(5))
        with database.begin() as connection:
            connection.exec_driver_sql(
                "UPDATE cells SET method = %s, params = %s WHERE id = %s", (method, params, cell_id)
            )
        assert post(client, cell_id, fading(1, first=6))["accepted"] == 1
        assert [rul(client, cell_id)[name] for name in ("cycle", "status", "method")] == [6, "ok", "auto"]
    ok(client.post("/v1/cohorts/fleet/learn"))


def test_groups_are_bounded_by_the_bytes_of_their_states(client, monkeypatch):
    make_cohort(client, method="pf", params={"particles": 5000})
    sizes, advance = [], engine.advance
    monkeypatch.setattr(engine, "advance", lambda *given: sizes.append(given[1].nbytes) or advance(*given))
    ok(client.post("/v1/measurements", content=batch(*map(str, range(40))), headers=JSON))
    assert max(sizes) <= update.STATE_BYTES_AT_ONCE < sum(sizes)


def test_a_body_may_be_gzipped_within_the_same_limit(client):
    body = batch("a", "b")
    joined = gzip.compress(body[:20]) + gzip.compress(body[20:])
    assert ok(client.post("/v1/measurements", content=joined, headers=GZIP))["accepted"] == 2
    for damaged in (body, joined[:-4], joined[:-8] + bytes(8)):
        problem(client.post("/v1/measurements", content=damaged, headers=GZIP), 400, "malformed_gzip")
    bomb = gzip.compress(b" " * (limits.JSON_BODY_BYTES + 1))
    assert "unpacked" in problem(client.post("/v1/measurements", content=bomb, headers=GZIP), 413)
    problem(client.post("/v1/measurements", content=body, headers=JSON | {"Content-Encoding": "br"}), 415)
    assert client.app.state.body_allowance.held == 0


def test_a_body_of_countless_empty_rows_is_not_parsed(client):
    body = b'{"measurements": [' + b"{}," * limits.JSON_VALUES + b"{}]}"
    assert "values" in problem(client.post("/v1/measurements", content=body, headers=JSON), 413)


def direct(client):
    """A client on the test's own event loop, whose bodies the service reads as they come."""
    return httpx.AsyncClient(
        transport=httpx.ASGITransport(client.app), base_url="http://localhost", headers=client.headers
    )


@pytest.mark.parametrize("path", ["/v1/measurements", "/v1/cells/a/measurements", "/v1/samples", "/v1/imports"])
@pytest.mark.parametrize("key", ["", "Bearer guess"])
def test_the_key_is_checked_before_the_body_is_read(client, path, key):
    was_read = []

    async def body():
        was_read.append(True)
        yield batch("a")

    problem(asyncio.run(direct(client).post(path, content=body(), headers=JSON | {"Authorization": key})), 401)
    assert not was_read


def test_stalled_bodies_take_no_place_and_run_out_of_time(client, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS_IN_HAND", 3)

    async def stall(http):
        begun = asyncio.Event()

        async def half():
            yield b'{"measurements": ['
            begun.set()
            await asyncio.Event().wait()

        posting = asyncio.create_task(http.post("/v1/measurements", content=half(), headers=JSON))
        await begun.wait()
        return posting

    async def run(http):
        stalled = [await asyncio.wait_for(stall(http), PATIENCE_SECONDS) for _ in range(5)]
        ok(await http.post("/v1/measurements", content=batch("a"), headers=JSON))
        assert not any(posting.done() for posting in stalled)
        monkeypatch.setattr(limits, "BODY_PAUSE_SECONDS", 0.05)
        problem(await (await stall(http)), 408, "body_too_slow")

    asyncio.run(run(direct(client)))


@pytest.mark.parametrize("poster", [send_one, lambda client, cell_id, reading: send(client, cell_id, [reading])])
def test_retries_to_a_locked_cell_hold_up_no_other(client, database, poster, monkeypatch):
    monkeypatch.setattr(transactions, "LOCK_WAIT_SECONDS", 60)
    for name in ("busy", "free"):
        post(client, name, fading(5))
    (reading,) = fading(1, first=6)
    with ThreadPoolExecutor(12) as threads:
        with database.begin() as connection:
            cells.get(connection, "busy", lock=True)
            retries = [threads.submit(poster, client, "busy", reading) for _ in range(12)]
            for cycle in range(6, 12):
                ok(poster(client, "free", reading | {"cycle": cycle}))
            assert not any(retry.done() for retry in retries)
        assert {retry.result().status_code for retry in retries} == {200}


def test_a_wait_for_a_lock_ends_in_503(client, database, monkeypatch):
    monkeypatch.setattr(transactions, "LOCK_WAIT_SECONDS", 0.05)
    post(client, "busy", fading(5))
    with database.begin() as connection:
        cells.get(connection, "busy", lock=True)
        problem(send_one(client, "busy", fading(1, first=6)[0]), 503, "busy")
        problem(send(client, "busy", fading(1, first=6)), 503, "busy")


def test_a_cohort_that_is_deleted_under_a_post_gives_404(client, database, monkeypatch):
    create = cells.create_if_new

    def delete_first(connection, new):
        with database.begin() as other:
            other.exec_driver_sql("DELETE FROM cohorts")
        create(connection, new)

    monkeypatch.setattr(cells, "create_if_new", delete_first)
    problem(send_one(client, "cell", fading(1)[0]), 404, "unknown_cohort")


@pytest.mark.parametrize(("path", "location"), [("/docs/", "../docs"), ("/v1/cells/?limit=1", "../cells?limit=1")])
def test_a_redirect_keeps_a_proxys_prefix(client, path, location):
    assert client.get(path, follow_redirects=False).headers["location"] == location
    assert client.get(path).status_code == 200


@pytest.fixture
def _refusing_one_capacity(database):
    with database.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE measurements ADD CONSTRAINT refusal CHECK (capacity_ah <> 1.5)")
    yield
    with database.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE measurements DROP CONSTRAINT refusal")


@pytest.mark.usefixtures("_refusing_one_capacity")
def test_a_write_that_fails_while_the_next_group_is_stepped_is_not_acknowledged(client, monkeypatch):
    monkeypatch.setattr(update, "CELLS_AT_ONCE", 1)
    readings = [
        {"cell_id": name, "cohort_id": "fleet", "cycle": 1, "capacity_ah": capacity_ah}
        for name, capacity_ah in (("a", 1.9), ("b", 1.5), ("c", 1.9))
    ]
    receipt = client.post("/v1/measurements", json={"measurements": readings}).json()
    assert [(row["index"], row["code"]) for row in receipt["rejected"]] == [(1, "internal_error")]
    assert [receipt["accepted"], len(log(client, "a")), len(log(client, "c"))] == [2, 1, 1]
