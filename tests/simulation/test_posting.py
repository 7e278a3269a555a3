"""`cellspan simulate` and the demo, against the real service."""

import csv
import threading
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.simulation import demo, demo_fleet
from app.simulation.cells import timestamp


def simulate(*options):
    return CliRunner().invoke(cli, ["simulate", "--cells", "2", "--cycles", "20", *options])


@pytest.fixture
def served(client, monkeypatch):
    monkeypatch.setattr("app.cli.simulate.service", lambda url, key: nullcontext(client))
    return client


def test_writes_csv_but_not_over_a_file(tmp_path):
    path = tmp_path / "cells.csv"
    assert simulate("--output", str(path)).exit_code == 0
    assert len(list(csv.DictReader(path.read_text().splitlines()))) == 40
    assert simulate("--output", "-").stdout == path.read_text()
    assert "exists" in simulate("--output", str(path)).stderr


@pytest.mark.parametrize(
    "options", [["--noise", "nan"], ["--rated-ah", "0"], ["--start", "2999-01-01"], ["--cohort", "a/b"]]
)
def test_a_bad_option_is_named(options):
    result = simulate("--output", "-", *options)
    assert result.exit_code == 2
    assert options[0] in result.stderr


def test_posts_once_and_explains_a_clash(served):
    assert "40 simulated readings stored, 0 already" in simulate().stdout
    assert "0 simulated readings stored, 40 already" in simulate().stdout
    assert served.get("/v1/cells/simulated-0-002/rul").json()["cycle"] == 20
    assert "another --seed" in simulate("--noise", "0.01").stderr


def test_leaves_the_settings_of_a_cohort_alone(served):
    before = served.put("/v1/cohorts/mine", json={"rated_capacity_ah": 5, "eol_capacity_ah": 3}).json()
    assert "--rated-ah 5" in simulate("--cohort", "mine").stderr
    assert simulate("--cohort", "mine", "--rated-ah", "5").exit_code == 0
    assert served.get("/v1/cohorts/mine").json() == before


def test_the_demo_builds_a_lively_fleet_and_carries_on_another_day(client, monkeypatch):
    monkeypatch.setattr(demo, "COHORTS", demo_fleet.COHORTS[2:])
    [cohort], now = demo.COHORTS, datetime.now(UTC)
    first_left = demo.post_history(client, now - timedelta(days=20), threading.Event())
    left = demo.post_history(client, now, threading.Event())  # raises on any conflict
    assert left == first_left[-len(left) :] != first_left

    summary = client.get(f"/v1/cohorts/{cohort.id}/summary?silent_for_hours=300").json()
    assert summary["cells"] == demo_fleet.CELLS_PER_COHORT
    assert min(summary["retired"], summary["ok"]) >= 5
    assert summary["replace_soon"] >= 1
    assert summary["silent"] == 1
    assert client.get(f"/v1/cohorts/{cohort.id}/accuracy").json()["count"] > 10
    assert "Simulated" in client.get(f"/v1/cohorts/{cohort.id}").json()["description"]
    assert max(row["last_seen_at"] for row in client.get("/v1/cells").json()["data"]) < timestamp(now)


def test_the_demo_trickles_only_what_is_past_and_stops_when_told(monkeypatch):
    stop, sent, now = threading.Event(), [], datetime.now(UTC)
    readings = [{"measured_at": timestamp(now + timedelta(hours=hours))} for hours in (-2, -1, 1)]
    waits = iter(range(10, -1, -1))
    monkeypatch.setattr(stop, "wait", lambda seconds: stop.is_set() or (next(waits) == 0 and not stop.set()))
    monkeypatch.setattr(demo, "post_history", lambda *arguments: readings)
    monkeypatch.setattr(demo, "_call", lambda client, verb, path, json: sent.extend(json["measurements"]))
    demo.stream_demo("http://127.0.0.1:1", stop)
    assert sent == readings[:2]
