"""Metrics, request logs and CORS, in process."""

import io
import json
import logging

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from app.operations.logs import JsonFormatter
from app.storage.keys import Scope, create_key
from tests.operations.service import COHORT, reading

ORIGIN = "https://fleet.example"


def scrape(client):
    families = text_string_to_metric_families(client.get("/metrics").raise_for_status().text)
    return {(s.name, *(s.labels[k] for k in sorted(s.labels))): s.value for f in families for s in f.samples}


def bearer(database, scope):
    with database.begin() as connection:
        return {"Authorization": f"Bearer {create_key(connection, 'test', [scope])[1]}"}


@pytest.fixture
def log(client, caplog):
    stream = io.StringIO()
    handler = logging.StreamHandler(stream)
    handler.setFormatter(JsonFormatter(client.headers["Authorization"].split()[1]))
    caplog.set_level(logging.INFO, "app")
    logging.getLogger("app").addHandler(handler)
    yield stream
    logging.getLogger("app").removeHandler(handler)


def test_metrics_need_the_read_scope(client, database):
    assert client.get("/metrics", headers={"Authorization": ""}).status_code == 401
    assert client.get("/metrics", headers=bearer(database, Scope.INGEST)).status_code == 403
    assert client.get("/metrics", headers=bearer(database, Scope.READ)).status_code == 200


def test_readings_are_counted_however_they_come(client):
    client.put("/v1/cohorts/fleet", json=COHORT)
    before = scrape(client)
    client.post("/v1/measurements", json={"measurements": [reading("a", 1), reading("a", 1), {"cell_id": "a"}]})
    for capacity_ah in (1.9, 1.9, 1.8):
        client.post("/v1/cells/a/measurements", json={"cycle": 2, "capacity_ah": capacity_ah})
    for dry_run in (True, False):
        client.post("/v1/imports", params={"cell_id": "a", "dry_run": dry_run}, content="cycle,capacity_ah\n3,1.9\n")
    after = scrape(client)
    grown = {key[1]: after[key] - before[key] for key in after if key[0] == "cellspan_readings_total"}
    assert grown == {"accepted": 3, "duplicate": 2, "rejected": 2}


def test_no_client_can_add_a_label(client):
    client.get("/v1/cells/telltale/rul")
    client.get("/telltale")
    client.request("TELLTALE", "/healthz")
    samples = scrape(client)
    assert samples["cellspan_http_requests_total", "GET", "/v1/cells/{cell_id}/rul", "404"] >= 1
    assert samples["cellspan_http_request_duration_seconds_count", "GET", "other"] >= 1
    assert "telltale" not in str(samples).lower()


def test_the_fleet_gauges_count_cells(client):
    client.put("/v1/cohorts/fleet", json={**COHORT, "lead_time_cycles": 100_000})
    client.put("/v1/cohorts/empty", json=COHORT)
    lengths = {"young": 1, "a": 50, "b": 50, "spent": 110}
    readings = [reading(cell, cycle) for cell, length in lengths.items() for cycle in range(length)]
    client.post("/v1/measurements", json={"measurements": readings}).raise_for_status()
    samples = scrape(client)
    by_status = {key[2]: count for key, count in samples.items() if key[:2] == ("cellspan_cells", "fleet")}
    assert by_status == {"warming_up": 1, "ok": 2, "end_of_life": 1, "retired": 0}
    assert samples["cellspan_cells_replace_soon", "fleet"] == 2
    assert samples["cellspan_cells_replace_soon", "empty"] == 0


@pytest.mark.parametrize(("sent", "kept"), [("gw-7.42", True), ("a b", False), ("\x1b[2J", False), ("x" * 200, False)])
def test_a_request_id_is_kept_only_if_it_is_plain(client, log, sent, kept):
    answered = client.get("/v1/cells", headers={"X-Request-ID": sent}).headers["X-Request-ID"]
    assert (answered == sent) is kept
    line = json.loads(log.getvalue())
    assert (line["request_id"], line["method"], line["path"], line["status"]) == (answered, "GET", "/v1/cells", 200)


def test_no_key_reaches_the_log_wherever_a_client_puts_it(client, database, log):
    keys = [headers["Authorization"].split()[1] for headers in (client.headers, bearer(database, Scope.READ))]
    for key in keys:
        client.get(f"/v1/cells/{key}%0Aforged", params={"key": key}, headers={"X-Request-ID": key})
    assert [json.loads(line)["path"] for line in log.getvalue().splitlines()] == ["/v1/cells/[key]\nforged"] * 2
    assert not any(key in log.getvalue() for key in keys)


def test_cors_admits_the_listed_origins_alone(start_service):
    def preflight(client, origin):
        asks = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "authorization"}
        answer = client.options("/v1/cohorts/a", headers={"Origin": origin, "Authorization": "", **asks})
        return answer.is_success and answer.headers.get("Access-Control-Allow-Origin") == origin

    assert preflight(start_service(cors_origins=[ORIGIN]), ORIGIN)
    assert not preflight(start_service(cors_origins=[ORIGIN]), "https://other.example")
    assert not preflight(start_service(), ORIGIN)


def test_a_500_has_its_request_id_and_cors_headers(start_service):
    app = start_service(cors_origins=[ORIGIN]).app
    app.get("/v1/broken")(lambda: 1 / 0)
    answer = TestClient(app, raise_server_exceptions=False).get("/v1/broken", headers={"Origin": ORIGIN})
    assert answer.status_code == 500
    assert answer.headers["X-Request-ID"]
    assert answer.headers["Access-Control-Allow-Origin"] == ORIGIN
