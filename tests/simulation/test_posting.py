"""`cellspan simulate` and the demo, against the real service."""

import csv
import threading
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.pipeline.review.fast_fade import compare
from app.simulation import demo, demo_ageing, demo_depot
from app.simulation.cells import timestamp
from app.simulation.demo_fleet import until
from tests.api.calls import ok, rows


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


def test_a_fleet_in_service_is_young_has_temperatures_and_takes_other_options():
    def written(*options):
        command = ["simulate", "--in-service", "--cells", "1", "--start", "2015-01-01", "--output", "-", *options]
        return list(csv.DictReader(CliRunner().invoke(cli, command).stdout.splitlines()))

    preset = written()
    assert int(preset[-1]["cycle"]) == pytest.approx(1500, abs=3)
    assert 0.85 < float(preset[-1]["capacity_ah"]) / 280 < 0.97
    assert all(row["temperature_c"] for row in preset)
    # These two are the laboratory's defaults, and still count as given.
    chosen = written("--rated-ah", "2", "--cycles-per-reading", "1", "--cycles", "10")
    assert [round(float(row["capacity_ah"])) for row in chosen] == [2] * 10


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
    monkeypatch.setattr(demo, "COHORTS", [demo_ageing.GRID_STORAGE])
    [cohort], now = demo.COHORTS, datetime.now(UTC)
    first_left = demo.post_history(client, now - timedelta(days=20), threading.Event())
    left = demo.post_history(client, now, threading.Event())  # raises on any conflict
    assert left == first_left[-len(left) :] != first_left

    summary = client.get(f"/v1/cohorts/{cohort.id}/summary?silent_for_hours=300").json()
    assert summary["cells"] == demo_ageing.CELLS_PER_COHORT
    assert min(summary["retired"], summary["ok"]) >= 5
    assert summary["replace_soon"] >= 1
    assert summary["silent"] == 1
    assert client.get(f"/v1/cohorts/{cohort.id}/accuracy").json()["count"] > 10
    assert "Simulated" in client.get(f"/v1/cohorts/{cohort.id}").json()["description"]
    assert max(row["last_seen_at"] for row in client.get("/v1/cells").json()["data"]) < timestamp(now)


def test_the_demos_cohorts_take_a_first_post_as_soon_as_they_are_created(client, monkeypatch):
    monkeypatch.setattr(demo, "_client", lambda url: nullcontext(client))
    demo.create_demo_cohorts("unused")
    first = client.get("/v1/cohorts").json()["data"][0]
    assert (first["cohort_id"], first["rated_cycle_life"], first["warranty_soh"]) == ("simulated-bus-depot", 4000, 0.8)
    reading = {"cycle": 1, "capacity_ah": 3.52, "cohort_id": "simulated-e-bikes"}
    assert client.post("/v1/cells/A1/measurements", json=reading).is_success


def test_the_depots_two_faults_are_found_and_no_others(client, database):
    depot, today = demo_depot.BusDepot(), datetime(2025, 1, 1, tzinfo=UTC)
    ok(client.put(f"/v1/cohorts/{depot.id}", json={**depot.settings, "auto_learn": False}))
    readings = [row | {"cohort_id": depot.id} for cell in depot.cells(today) for row in until(cell.readings, today)]
    ok(client.post("/v1/measurements", json={"measurements": readings}))
    compare(database, depot.id)
    flags = {(row["cell_id"], flag) for row in rows(client, "/v1/cells") for flag in row["flags"] if flag != "silent"}
    assert flags == {(demo_depot.FAST_FADING, "fast_fade"), (demo_depot.STUCK_SENSOR, "frozen")}


def test_the_demo_trickles_only_what_is_past_and_stops_when_told(monkeypatch):
    stop, sent, now = threading.Event(), [], datetime.now(UTC)
    readings = [{"measured_at": timestamp(now + timedelta(hours=hours))} for hours in (-2, -1, 1)]
    waits = iter(range(10, -1, -1))
    monkeypatch.setattr(stop, "wait", lambda seconds: stop.is_set() or (next(waits) == 0 and not stop.set()))
    monkeypatch.setattr(demo, "post_history", lambda *arguments: readings)
    monkeypatch.setattr(demo, "_call", lambda client, verb, path, json: sent.extend(json["measurements"]))
    demo.stream_demo("http://127.0.0.1:1", stop)
    assert sent == readings[:2]
