"""Replicas under load, while their processes and their database are killed."""

import json
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext, suppress
from http.client import HTTPResponse
from itertools import product
from selectors import EVENT_READ, DefaultSelector

import httpx
import psycopg
import pytest

from app import limits
from app.storage.transactions import Lock
from tests.operations.pgbouncer import pgbouncer
from tests.operations.processes import PATIENCE_SECONDS, eventually, kill_all
from tests.operations.service import COHORT, KEY, reading

GATEWAYS, SHARED_CELLS, ROUNDS, CYCLES_A_ROUND = 4, 12, 18, 5

DERIVED = {
    "log": "select c.id, m.cycle, m.capacity_ah, m.age from measurements m join cells c on key = cell_key",
    "states": "select c.id, state from states join cells c on key = cell_key",
    "checkpoints": "select c.id, age, summary from checkpoints join cells c on key = cell_key",
    "forecasts": "select c.id, status, soh, quantiles from forecasts join cells c on key = cell_key",
    "events": "select c.id, type, age, size_ah from events join cells c on key = cell_key where not retracted",
}


def contents(url):
    with psycopg.connect(url) as connection:
        return {name: sorted(connection.execute(query)) for name, query in DERIVED.items()}


def batch(gateway, round_number):
    """Cells that every gateway posts, in an order of its own; and one reading that no other batch can make up for."""
    rng = random.Random(f"{gateway} {round_number}")
    cycles = range(round_number * CYCLES_A_ROUND, (round_number + 1) * CYCLES_A_ROUND)
    readings = [reading(f"shared-{cell}", cycle) for cell in range(SHARED_CELLS) for cycle in cycles]
    readings = rng.sample(readings, len(readings) * 3 // 4)
    return [*readings, reading(f"own-{gateway}", round_number)]


def single(gateway, round_number):
    return reading(f"single-{gateway}", round_number)


class Gateways:
    """Each posts a batch, then a single reading, until some replica acknowledges it, and never again."""

    def __init__(self, replicas):
        self.replicas, self.rounds_allowed, self.receipts, self.refusals = replicas, 0, [], []
        self.deadline = time.monotonic() + 2 * PATIENCE_SECONDS

    def run(self, gateway):
        for round_number in range(ROUNDS):
            while round_number >= self.rounds_allowed:
                self._pause()
            rows, row = batch(gateway, round_number), single(gateway, round_number)
            self.receipts.append(self._deliver(gateway + round_number, "/v1/measurements", {"measurements": rows}))
            # All to the same replica, so that some share a commit.
            self._deliver(round_number, f"/v1/cells/{row.pop('cell_id')}/measurements", row)

    def _deliver(self, attempt, path, body):
        while True:
            with suppress(httpx.TransportError):
                answer = self.replicas[attempt % 2].http.post(path, json=body)
                if answer.status_code == 200:
                    return answer.json()
                self.refusals.append(answer)
            attempt += 1
            self._pause()

    def _pause(self):
        assert time.monotonic() < self.deadline, "the gateway gave up"
        time.sleep(0.02)

    def advance(self, to_round):
        """Returns with batches in flight, and some rounds still to go."""
        self.rounds_allowed = to_round
        eventually(lambda: len(self.receipts) >= GATEWAYS * (to_round - 4), "the gateways make headway")


def start_together(launch, url, direct_url):
    """Both replicas reach the migration before either may begin it."""
    with psycopg.connect(direct_url) as gate:
        gate.execute("select pg_advisory_xact_lock(%s, hashtext(''))", [Lock.MIGRATION.value])
        replicas = [launch(database_url=url), launch(database_url=url)]
        waiting = "select from pg_locks where locktype = 'advisory' and not granted"
        eventually(lambda: gate.execute(waiting).rowcount == 2, "both replicas wait to migrate")
    return [replica.ready() for replica in replicas]


@pytest.mark.parametrize("pooled", [False, True], ids=["direct", "pgbouncer"])
def test_no_acknowledged_reading_is_lost_or_doubled(pooled, postgres_15, launch, client, database_url):
    with pgbouncer(postgres_15.port) if pooled else nullcontext(postgres_15.url) as url:
        victim, survivor = start_together(launch, url, postgres_15.url)
        survivor.create_cohort()
        gateways = Gateways([victim, survivor])
        with ThreadPoolExecutor(GATEWAYS) as threads:
            runs = [threads.submit(gateways.run, gateway) for gateway in range(GATEWAYS)]
            try:
                gateways.advance(to_round=6)
                kill_all(victim.family())
                gateways.replicas[0] = launch(f"--port={victim.port}", database_url=url).ready()

                gateways.advance(to_round=12)
                assert {answer.status_code for answer in gateways.refusals} <= {503}  # a slow machine may be busy
                gateways.refusals.clear()
                postgres_15.crash()
                eventually(lambda: gateways.refusals, "a gateway is told to retry")
                assert survivor.http.get("/readyz").status_code == 503
                assert survivor.http.get("/healthz").status_code == 200
                postgres_15.start()

                with psycopg.connect(postgres_15.url) as vandal:
                    vandal.execute("""update states set state = set_byte(state, 99, 255 - get_byte(state, 99))
                        where cell_key = (select key from cells where id = 'own-0')""")
                gateways.rounds_allowed = ROUNDS
                for run in runs:
                    run.result()
            finally:
                gateways.deadline = 0
        for replica in gateways.replicas:
            eventually(lambda replica=replica: replica.http.get("/readyz").is_success, "the replica has recovered")
            assert "\ncellspan_deadlocks_total 0.0\n" in replica.http.get("/metrics").text
            assert [line for line in replica.log_lines() if line["level"] == "error"] == []

    assert {(answer.status_code, "Retry-After" in answer.headers) for answer in gateways.refusals} == {(503, True)}
    batches = [[*batch(*turn), single(*turn)] for turn in product(range(GATEWAYS), range(ROUNDS))]
    posted = {(row["cell_id"], row["cycle"]): row for rows in batches for row in rows}
    survived = contents(postgres_15.url)
    assert [row[:2] for row in survived["log"]] == sorted(posted)
    # Fewer if an answer was lost on its way; more would mean that a reading was taken twice.
    assert sum(receipt["accepted"] for receipt in gateways.receipts) <= len(posted) - GATEWAYS * ROUNDS

    client.put("/v1/cohorts/fleet", json=COHORT).raise_for_status()
    client.post("/v1/measurements", json={"measurements": list(posted.values())}).raise_for_status()
    for name, replayed in contents(database_url).items():
        assert replayed, name
        assert survived[name] == replayed, name


def test_overload_is_answered_with_503_and_passes(launch, empty_database_url):
    service = launch(database_url=empty_database_url).ready()
    service.create_cohort()
    service.post([reading("a", 1)]).raise_for_status()
    body = json.dumps({"measurements": [reading("a", 2)]})
    head = f"Host: localhost\r\nAuthorization: Bearer {KEY}\r\nContent-Type: application/json"
    request = f"POST /v1/measurements HTTP/1.1\r\n{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    with ExitStack() as stack:
        selector, answers = stack.enter_context(DefaultSelector()), []
        with psycopg.connect(empty_database_url) as blocker:
            blocker.execute("select from cells for update")
            for _ in range(limits.REQUESTS_IN_HAND + 5):
                line = stack.enter_context(socket.create_connection(("127.0.0.1", service.port), PATIENCE_SECONDS))
                line.sendall(request.encode())
                selector.register(line, EVENT_READ)
                answers.append(stack.enter_context(HTTPResponse(line)))
            assert selector.select(PATIENCE_SECONDS), "nothing was turned away while the cell was locked"
        for answer in answers:
            answer.begin()
    assert {(answer.status, "Retry-After" in answer.headers) for answer in answers} == {(200, False), (503, True)}
    assert service.post([reading("a", 3)]).json()["accepted"] == 1
