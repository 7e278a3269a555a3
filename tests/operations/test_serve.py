import os
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psycopg
import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from app.cli.main import cli
from tests.operations.processes import PATIENCE_SECONDS, alive, eventually, free_port
from tests.operations.service import cellspan, reading


def total(service, name, **labels):
    answer = service.http.get("/metrics", headers={"Connection": "close"}).raise_for_status()
    samples = [sample for family in text_string_to_metric_families(answer.text) for sample in family.samples]
    return sum(sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items())


def refuses_connections(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_first_start_then_kill_9_then_ctrl_c(launch, tmp_path):
    first = launch("--data-dir", "my data", admin_key="").ready()
    key = {"Authorization": "Bearer " + re.search(r"cs_\S+", first.output)[0]}
    assert str(tmp_path / "my data") in first.output
    assert first.http.get("/v1/cells").status_code == 401
    first.http.headers.update(key)
    first.create_cohort()
    first.post([reading("a", 1)]).raise_for_status()
    assert "first admin" in cellspan("keys", "list", "--data-dir", "my data", cwd=tmp_path).stdout
    rival = cellspan("serve", "--port=0", "--data-dir", "my data", cwd=tmp_path)
    assert rival.returncode == 1
    assert "Another Cellspan is using" in rival.stderr

    orphans = first.family()
    first.process.kill()
    second = launch("--data-dir", "my data", f"--port={first.port}", admin_key="").ready()
    assert "cs_" not in second.output
    assert len(second.http.get("/v1/cells/a/measurements", headers=key).json()["data"]) == 1
    eventually(lambda: not alive(orphans), "the killed service's processes have gone")

    family = second.family()
    os.killpg(second.process.pid, signal.SIGINT)
    assert second.process.wait(PATIENCE_SECONDS) == 0
    assert not alive(family)
    assert {line["level"] for line in second.log_lines()} == {"info"}


def test_sigterm_finishes_the_requests_in_hand(launch, empty_database_url):
    service = launch(database_url=empty_database_url).ready()
    service.create_cohort()
    service.post([reading("a", 1)]).raise_for_status()
    with ThreadPoolExecutor() as threads, psycopg.connect(empty_database_url) as blocker:
        blocker.execute("select from cells for update")
        in_hand = threads.submit(service.post, [reading("a", 2)])
        blocked = "select from pg_locks where not granted and pg_backend_pid() = any(pg_blocking_pids(pid))"
        eventually(lambda: blocker.execute(blocked).rowcount, "the request waits for the cell")
        service.process.terminate()
        eventually(lambda: refuses_connections(service.port), "new connections are refused")
        assert not in_hand.done()
        blocker.rollback()
        assert in_hand.result().json()["accepted"] == 1
    assert service.process.wait(PATIENCE_SECONDS) == 0


def test_metrics_add_up_all_workers_and_survive_the_loss_of_one(launch, empty_database_url):
    service = launch("--workers=2", database_url=empty_database_url).ready()
    service.http.headers["Connection"] = "close"
    service.create_cohort()
    workers = service.workers()
    assert [worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers] == ["1", "1"]
    for cycle, frozen in enumerate(workers):
        frozen.suspend()  # so that the other one has to answer
        try:
            service.post([reading("a", cycle)]).raise_for_status()
        finally:
            frozen.resume()
    assert total(service, "cellspan_readings_total", outcome="accepted") == 2

    workers[0].kill()
    eventually(lambda: len(set(service.workers()) - {workers[0]}) == 2, "the worker is replaced")
    assert total(service, "cellspan_readings_total", outcome="accepted") == 2
    assert total(service, "cellspan_http_requests_total", route="/v1/measurements", status="200") == 2
    assert total(service, "cellspan_cells", cohort_id="fleet") == 1


def test_the_demo_streams_a_fleet_and_keeps_off_real_data(launch, empty_database_url, tmp_path):
    demo = launch("--demo", database_url=empty_database_url, data_dir="real").ready()
    eventually(lambda: httpx.get(demo.http.base_url.join("/v1/cells"), trust_env=False).json()["data"], "cells come")
    assert "simulated" in demo.output
    assert (tmp_path / ".cellspan/demo/postgres").is_dir()
    assert not (tmp_path / "real").exists()
    with psycopg.connect(empty_database_url) as real:
        assert real.execute("select from pg_tables where schemaname = 'public'").rowcount == 0

    family = demo.family()
    os.killpg(demo.process.pid, signal.SIGINT)
    assert demo.process.wait(PATIENCE_SECONDS) == 0
    assert not alive(family)
    assert demo.log == ""


@pytest.mark.parametrize(
    ("options", "settings", "message"),
    [
        (["--no-auth", "--host=0.0.0.0"], {}, "loopback only"),
        (["--demo", "--host=::"], {}, "loopback only"),
        (["--host=0.0.0.0"], {"no_auth": "true"}, "loopback only"),
        ([], {"log_level": "loud"}, "CELLSPAN_LOG_LEVEL"),
        ([], {"database_url": "mysql://user:hunter2@127.0.0.1/db"}, "must look like postgresql://"),
        ([], {"database_url": "postgresql://user:p@hunter2@127.0.0.1/db"}, "percent-encoded"),
        ([], {"database_url": "postgresql://user:hunter2@127.0.0.1:{unused}/db"}, "Cannot reach the database 'db'"),
        (["--port={taken}"], {}, "is in use"),
    ],
)
def test_a_start_that_cannot_work_says_why(options, settings, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("app.cli.serve._interrupt_on_termination", lambda: None)
    monkeypatch.setattr("app.cli.serve.configure_logging", lambda settings: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = {"taken": taken.getsockname()[1], "unused": free_port()}
        variables = {f"CELLSPAN_{name.upper()}": value.format(**ports) for name, value in settings.items()}
        result = CliRunner().invoke(cli, ["serve", "--port=0", *(o.format(**ports) for o in options)], env=variables)
    assert result.exit_code == 1
    assert message in result.stderr
    assert "hunter2" not in result.output
    assert not list(tmp_path.iterdir())
