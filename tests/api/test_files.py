import csv
import gzip
import io

import pytest

from app import limits
from app.api.imports import service
from app.storage import measurements
from tests.api.calls import fading, log, make_cohort, ok, outcome, post, problem, rows
from tests.files.tables import sample_table
from tests.shared_data import shared_file

TABLE = "cell_id,cycle,capacity_ah\n" + "".join(
    f"{c},{r['cycle']},{r['capacity_ah']}\n" for r in fading(20) for c in "ab"
)


@pytest.fixture(autouse=True)
def _cohort(client):
    make_cohort(client)


def upload(client, body, **params):
    return client.post("/v1/imports", content=body, params={"cohort_id": "fleet", **params})


def test_an_import_in_several_shares_equals_a_batch_and_is_safe_to_repeat(client, monkeypatch):
    monkeypatch.setattr(service, "ROWS_AT_ONCE", 7)
    post(client, "batch", fading(20))
    assert ok(upload(client, TABLE))["accepted"] == ok(upload(client, TABLE))["duplicates"] == 40
    assert outcome(client, "a") == outcome(client, "b") == outcome(client, "batch")


def test_bad_rows_are_reported_by_line_and_good_rows_kept(client):
    response = upload(client, "cycle,capacity_ah\n1,1.9\n2,oops\n\n3,1890\n4,1.88\n5,1.87\n", cell_id="cell")
    problem(response, 422, "readings_rejected")
    assert [(row["index"], row["line"]) for row in response.json()["rejected"]] == [(1, 3), (2, 5)]
    assert [row["cycle"] for row in log(client, "cell")] == [1, 4, 5]


def test_a_dry_run_shows_the_layout_and_stores_nothing(client):
    receipt = ok(upload(client, "Cycle;Capacity (mAh)\n1;1900,5\n2;1899,1\n", cell_id="cell", dry_run=True))
    assert (receipt["accepted"], receipt["layout"]["capacity_unit"]) == (2, "mAh")
    assert rows(client, "/v1/cells") == []


def test_what_keeps_a_file_from_being_read_is_named(client, monkeypatch):
    assert "cell_id" in problem(upload(client, "cycle,capacity_ah\n1,1.9\n"), 422, "missing_cell_id")
    problem(upload(client, ""), 422, "empty_file")
    problem(upload(client, TABLE, cohort_id="nowhere"), 404, "unknown_cohort")
    assert "--data-binary" in problem(client.post("/v1/imports?cohort_id=fleet", files={"file": TABLE}), 422)
    monkeypatch.setattr(limits, "FILE_BODY_BYTES", 100)
    problem(upload(client, (line.encode() for line in TABLE.splitlines(keepends=True))), 413, "body_too_large")
    assert rows(client, "/v1/cells") == []


@pytest.mark.parametrize(
    "name",
    [
        "arbin-statistics.csv",
        "bdf-cycles.csv",
        "excel-german.csv",
        "excel-unicode.txt",
        "maccor-stats.txt",
        "neware-cycle.csv",
    ],
)
def test_cycler_files_hold_the_same_readings_as_the_plain_one(client, name):
    ok(upload(client, shared_file("exports/plain.csv").read_bytes(), cell_id="cell"))
    assert ok(upload(client, shared_file(f"exports/{name}").read_bytes(), cell_id="cell"))["duplicates"] == 24


def exported_again(client, path, **params):
    """Export, wipe the cohort, and import the export."""
    response = client.get(path, params=params)
    assert response.headers["content-type"].startswith("text/csv")
    assert not any(field.startswith(("=", "+", "@")) for row in csv.reader(io.StringIO(response.text)) for field in row)
    ok(client.delete("/v1/cohorts/fleet", params={"with_cells": True}))
    make_cohort(client)
    return ok(upload(client, response.content))


@pytest.mark.parametrize("timed", [False, True])
def test_an_exported_log_imports_as_the_same_cell(client, timed):
    cell_id, readings = "=1+1", fading(limits.PAGE_ROWS + 22, fade=0.0002, timed=timed)
    readings[5] |= {"capacity_ah": 0.6, "depth_of_discharge": 0.3, "rest_hours": 2.5, "temperature_c": -4}
    recounted = [reading | {"cycle": cycle} for cycle, reading in enumerate(readings[-22:])]
    post(client, cell_id, readings[:-22])
    ok(client.post(f"/v1/cells/{cell_id}/swaps", json={"part": "bms"}))
    post(client, cell_id, recounted[:-1])
    before = outcome(client, cell_id)
    exported_again(client, "/v1/exports/measurements", cell_id=cell_id)
    assert outcome(client, cell_id) == before
    post(client, cell_id, recounted[-1:])
    assert log(client, cell_id)[-1]["age"] == len(readings)


def test_an_exported_fleet_imports_as_each_cells_latest_reading(client):
    def latest():
        fleet = rows(client, "/v1/cells", sort="cell_id")
        return [[row[name] for name in ("cell_id", "pack_id", "cycle", "capacity_ah", "measured_at")] for row in fleet]

    for count, cell_id in enumerate(["@SUM(A1)", 'a,"b";c', "007"], start=5):
        post(client, cell_id, [reading | {"pack_id": "+pack"} for reading in fading(count, timed=count != 6)])
    before = latest()
    assert exported_again(client, "/v1/exports/cells", cohort_id="fleet")["accepted"] == 3
    assert latest() == before


def test_an_exported_fleet_imported_where_it_came_from_changes_nothing(client):
    post(client, "cell", fading(30))
    ok(client.post("/v1/cells/cell/swaps", json={"part": "bms"}))
    post(client, "cell", [{"cycle": 1, "capacity_ah": 0.58, "depth_of_discharge": 0.3}])
    assert ok(upload(client, client.get("/v1/exports/cells").content))["duplicates"] == 1


def test_a_misspelt_parameter_stops_a_write(client):
    assert "dry_run" in problem(upload(client, TABLE, dryrun=True), 422, "unknown_parameter")
    assert rows(client, "/v1/cells") == []


def test_an_exported_log_keeps_the_health_or_energy_that_was_posted(client):
    ok(client.patch("/v1/cohorts/fleet", json={"rated_energy_wh": 7.3}))
    posted = [{"soh_percent": 99.13, "uncertainty_percent": 1.5}, {"energy_wh": 7.2}, {"capacity_ah": 1.97}] * 3
    post(client, "no\xa0break", [reading | {"cycle": cycle} for cycle, reading in enumerate(posted)])
    before = outcome(client, "no\xa0break")
    exported = client.get("/v1/exports/measurements", params={"cell_id": "no\xa0break"}).content
    ok(client.delete("/v1/cells/no\xa0break"))
    assert ok(upload(client, exported))["layout"]["notes"] == []
    assert outcome(client, "no\xa0break") == before


def test_energy_needs_a_rated_energy(client):
    table = "Cycle Count,Full Charge Capacity (mWh)\n1,7200\n"
    assert "rated_energy_wh" in problem(upload(client, table, cell_id="cell"), 422, "missing_rated_energy")
    ok(client.patch("/v1/cohorts/fleet", json={"rated_energy_wh": 8}))
    assert ok(upload(client, table, cell_id="cell", dry_run=True))["accepted"] == 1
    layout = ok(upload(client, gzip.compress(table.encode()), cell_id="cell"))["layout"]
    assert (layout["unit"], layout["capacity_unit"]) == ("mWh", "Ah")
    assert [(row["energy_wh"], row["capacity_ah"]) for row in log(client, "cell")] == [(7.2, 1.8)]


def test_a_given_id_beats_a_guessed_column_and_a_default_id_does_not(client):
    table = "Cell Name,cycle,Ah\nown,1,1.9\n"
    ok(upload(client, table, cell_id="given"))
    ok(upload(client, table, default_cell_id="default"))
    assert [row["cell_id"] for row in rows(client, "/v1/cells", sort="cell_id")] == ["given", "own"]


def test_a_file_sorted_newest_first_replays_no_cell(client, monkeypatch):
    monkeypatch.setattr(service, "ROWS_AT_ONCE", 7)
    post(client, "batch", fading(20))
    replayed, read_logs = [], measurements.read_logs

    def spy(connection, keys):
        logs = read_logs(connection, keys)
        replayed.extend(reading for readings in logs.values() for reading in readings)
        return logs

    monkeypatch.setattr(measurements, "read_logs", spy)
    header, *lines = TABLE.splitlines(keepends=True)
    assert ok(upload(client, header + "".join(reversed(lines))))["accepted"] == 40
    assert replayed == []
    assert outcome(client, "a") == outcome(client, "batch")


def test_samples_become_readings_in_any_order(client, monkeypatch):
    monkeypatch.setattr(service, "ROWS_AT_ONCE", 100)
    header, *lines = sample_table().splitlines(keepends=True)
    assert ok(upload(client, sample_table(), cell_id="dry", dry_run=True))["accepted"] == len(lines)
    for cell_id, order in (("forwards", lines), ("backwards", lines[::-1])):
        receipt = ok(upload(client, header + "".join(order), cell_id=cell_id))
        assert (receipt["accepted"], receipt["layout"]["content"]) == (len(lines), "samples")
    capacities = [[row["capacity_ah"] for row in log(client, cell_id)] for cell_id in ("forwards", "backwards")]
    assert capacities[0] == capacities[1]
    assert capacities[0][-1] == pytest.approx(1.8, rel=0.03)
    assert len(rows(client, "/v1/cells")) == 2


@pytest.mark.parametrize("table", ["cycle,Ah\n9,1.8\n", sample_table()], ids=["readings", "samples"])
def test_a_dry_run_rejects_the_cells_of_another_cohort(client, table):
    ok(upload(client, TABLE))
    ok(client.put("/v1/cohorts/other", json={"rated_capacity_ah": 2}))
    receipt = upload(client, table, cohort_id="other", cell_id="a", dry_run=True).json()
    assert (receipt["accepted"], receipt["rejected"][0]["code"]) == (0, "other_cohort")


@pytest.mark.parametrize(
    ("column", "value", "stored"),
    [("soh_percent", 90, "93.1 %"), ("energy_wh", 7, "7.448 Wh"), ("Ah", 1.7, "1.862 Ah")],
)
def test_a_conflict_is_told_in_the_unit_that_was_sent(client, column, value, stored):
    ok(client.patch("/v1/cohorts/fleet", json={"rated_energy_wh": 8}))
    ok(upload(client, "cycle,soh_percent\n1,93.1\n", cell_id="a"))
    (rejected,) = upload(client, f"cycle,{column}\n1,{value}\n", cell_id="a").json()["rejected"]
    assert f"stored with {stored}." in rejected["detail"]


def test_a_header_alone_is_said_to_have_no_rows(client):
    assert "no rows" in problem(upload(client, "cycle,capacity_ah\n"), 422)
