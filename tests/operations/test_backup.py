import stat
from importlib.metadata import version
from zipfile import ZipFile

import psycopg
import pytest
from psycopg.sql import SQL, Identifier
from typer.testing import CliRunner

from app.cli.main import cli
from app.operations import backup
from app.storage.schema import metadata
from tests.operations.service import COHORT, reading
from tests.release import freeze


def run(*arguments, url=""):
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], env={"CELLSPAN_DATABASE_URL": url})


def everything(url):
    with psycopg.connect(url) as connection:
        query = SQL("select * from {}")
        rows = {name: connection.execute(query.format(Identifier(name))).fetchall() for name in metadata.tables}
    return {name: sorted(found, key=repr) for name, found in rows.items()}


def rewrite(source, target, member, change):
    with ZipFile(source) as old, ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return target


@pytest.fixture
def fleet(start_service):
    """A client with no background learner, so that the tables hold still."""
    client = start_service()
    client.put("/v1/cohorts/fleet", json={**COHORT, "description": "Zürich \\N 电池"}).raise_for_status()
    readings = [reading(cell, cycle) for cell, count in {"a": 125, "b": 125, "c": 50}.items() for cycle in range(count)]
    client.post("/v1/measurements", json={"measurements": readings}).raise_for_status()
    client.post("/v1/cohorts/fleet/learn").raise_for_status()
    return client


@pytest.fixture
def saved(fleet, database_url, tmp_path):
    result = run("backup", tmp_path / "fleet.zip", url=database_url)
    assert "Saved 300 readings of 3 cells" in result.output
    return tmp_path / "fleet.zip"


def test_data_moves_through_embedded_postgres_to_postgres_15(empty_database_url, postgres_15, start_service, tmp_path):
    """The database of this release has rows in every table."""
    saved = tmp_path / "fleet.zip"
    assert run("restore", freeze.RELEASES / version("cellspan") / "database.zip", url=empty_database_url).exit_code == 0
    assert run("backup", saved, url=empty_database_url).exit_code == 0
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    assert run("restore", saved, "--data-dir", tmp_path / "embedded").exit_code == 0
    assert run("backup", tmp_path / "again.zip", "--data-dir", tmp_path / "embedded").exit_code == 0
    original = everything(empty_database_url)
    restored = run("restore", tmp_path / "again.zip", url=postgres_15.url)
    assert f"Restored {len(original['measurements'])} readings" in restored.output
    assert [name for name, rows in original.items() if not rows] == []
    assert everything(postgres_15.url) == original

    # The old key works, a new cell gets a key of its own, and the feed goes on from where it was.
    moved = start_service(database_url=postgres_15.url)
    moved.headers["Authorization"] = f"Bearer {freeze.ADMIN_KEY}"
    before = moved.get("/v1/events", params={"limit": 1000}).json()["data"]
    readings = [reading("added", cycle) for cycle in range(100)]
    assert moved.post("/v1/measurements", json={"measurements": readings}).json()["accepted"] == 100
    after = moved.get("/v1/events", params={"limit": 1000}).json()["data"]
    assert after[: len(before)] == before
    assert {event["cell_id"] for event in after[len(before) :]} == {"added"}


def test_a_backup_is_one_moment_though_writes_go_on(
    fleet, database, database_url, empty_database_url, tmp_path, monkeypatch
):
    before, copy = everything(database_url), backup._copy

    def write_then_copy(table):
        fleet.post("/v1/measurements", json={"measurements": [reading(table.name, 1)]}).raise_for_status()
        return copy(table)

    with monkeypatch.context() as patch:
        patch.setattr(backup, "_copy", write_then_copy)
        backup.back_up(database, tmp_path / "busy.zip")
    assert run("restore", tmp_path / "busy.zip", url=empty_database_url).exit_code == 0
    assert everything(empty_database_url) == before != everything(database_url)


def test_nothing_is_overwritten(saved, database_url):
    before, file_before = everything(database_url), saved.read_bytes()
    assert "already holds data" in run("restore", saved, url=database_url).stderr
    assert "exists" in run("backup", saved, url=database_url).stderr
    assert (everything(database_url), saved.read_bytes()) == (before, file_before)


def test_a_bad_file_restores_nothing(saved, empty_database_url, tmp_path):
    (tmp_path / "cut.zip").write_bytes(saved.read_bytes()[:-200])
    later = rewrite(saved, tmp_path / "later.zip", "manifest.json", lambda m: m.replace(b'tion": "', b'tion": "9'))
    short = rewrite(saved, tmp_path / "short.zip", "measurements.tsv", lambda rows: rows.partition(b"\n")[2])
    garbled = rewrite(saved, tmp_path / "garbled.zip", "states.tsv", lambda rows: b"x" + rows)
    for file, message in [
        (tmp_path / "absent.zip", "No such file"),
        (tmp_path / "cut.zip", "not a complete file"),
        (later, "later Cellspan"),
        (short, "damaged"),
        (garbled, "damaged"),
    ]:
        result = run("restore", file, url=empty_database_url)
        assert result.exit_code == 1
        assert message in result.stderr
    assert not any(everything(empty_database_url).values())
    assert run("restore", saved, url=empty_database_url).exit_code == 0


def test_the_wrong_place_does_not_give_an_empty_backup(empty_database_url, tmp_path):
    assert "no data in" in run("backup", tmp_path / "a.zip", "--data-dir", tmp_path / "typo").stderr
    assert "no Cellspan tables" in run("backup", tmp_path / "a.zip", url=empty_database_url).stderr
    assert not list(tmp_path.iterdir())
