"""Programs written against any release keep working, and what any release stored opens whole."""

import json
from copy import deepcopy

import pytest

from app.operations import background, deliveries
from app.operations.backup import restore
from app.storage.transactions import connect
from tests.api.calls import log, ok, post, rows, rul
from tests.release import freeze
from tests.release.breaks import breaking_changes

RELEASES = sorted(path.parent for path in freeze.RELEASES.glob("*/database.zip"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def load(path):
    return json.loads(path.read_text())


@pytest.fixture(scope="module")
def document():
    return freeze.openapi()


def test_the_published_document_is_current_and_its_release_is_recorded(document):
    assert load(freeze.PUBLISHED) == document, "run: python -m tests.release.freeze"
    assert document["info"]["version"] in [release.name for release in RELEASES]


@each_release
def test_the_api_has_no_breaking_change(document, release):
    old = load(release / "openapi.json")
    assert breaking_changes(old, document) == []
    # A generated client names its classes after these.
    assert old["components"]["schemas"].keys() <= document["components"]["schemas"].keys()


@each_release
def test_the_command_and_the_settings_have_no_breaking_change(release):
    old, new = load(release / "interface.json"), freeze.interface()
    assert set(old["settings"]) <= set(new["settings"])
    for command, flags in old["commands"].items():
        assert flags.keys() <= new["commands"][command].keys(), command
        assert all(flags.get(flag) for flag, required in new["commands"][command].items() if required), command


@pytest.mark.parametrize(
    ("schema", "edit", "named"),
    [
        ("Rul", lambda s: s["properties"].pop("median"), "rul.median: removed"),
        ("Rul", lambda s: s["required"].remove("unit"), "may now be absent"),
        ("Rul", lambda s: s["properties"]["level"].update(type="string"), "may now be string"),
        ("Measurement", lambda s: s.update(required=["rest_hours"]), "rest_hours: now required"),
        ("Measurement", lambda s: s["properties"]["capacity_ah"]["anyOf"][0].update(minimum=1), "minimum is tighter"),
        ("CohortSettings", lambda s: s["properties"]["method"].update(default="pf"), "default changed"),
        ("EventType", lambda s: s["enum"].remove("knee"), "a value was removed"),
        ("Rul", lambda s: s["properties"].update(mean={"type": "number"}), None),
        ("EventType", lambda s: s["enum"].append("swelling"), None),
    ],
)
def test_breaking_changes_are_told_from_additions(document, schema, edit, named):
    edited = deepcopy(document)
    edit(edited["components"]["schemas"][schema])
    found = breaking_changes(document, edited)
    assert any(named in change for change in found) if named else found == []


def restricted(answer, old):
    """The answer without members that were added since."""
    if isinstance(old, dict) and isinstance(answer, dict):
        return {name: restricted(answer[name], old[name]) for name in old.keys() & answer.keys()}
    if isinstance(old, list) and isinstance(answer, list) and len(old) == len(answer):
        return [restricted(*pair) for pair in zip(answer, old, strict=True)]
    return answer


@each_release
def test_a_stored_database_opens_whole_and_goes_on(start_service, empty_database_url, release, monkeypatch):
    for loop in (background, deliveries):  # they would change what is being compared
        monkeypatch.setattr(loop, "run", lambda *_: None)
    engine, frozen = connect(empty_database_url), load(release / "answers.json")
    restore(engine, release / "database.zip")
    engine.dispose()
    with start_service(database_url=empty_database_url) as client:
        client.headers["Authorization"] = f"Bearer {frozen['keys']['revoked']}"
        assert client.get("/v1/cells").status_code == 401
        client.headers["Authorization"] = f"Bearer {frozen['keys']['read']}"
        for path, old in frozen["answers"].items():
            assert restricted(ok(client.get(path)), old) == old, path

        client.headers["Authorization"] = f"Bearer {freeze.ADMIN_KEY}"
        for path, old in frozen.get("admin_answers", {}).items():
            assert restricted(ok(client.get(path)), old) == old, path
        post(client, "living", [{"cycle": 37, "capacity_ah": log(client, "living")[-1]["capacity_ah"]}])
        assert [rul(client, "living")[name] for name in ("cycle", "status", "basis")] == [37, "ok", "cohort"]
        assert ok(client.post("/v1/cohorts/fleet/learn"))["models"][0]["finished_cells"] == 2

        if release.name != "1.0.0":
            before = log(client, "sampled")
            assert ok(client.post("/v1/samples", json={"samples": frozen["next_samples"]}))["rejected"] == []
            assert len(log(client, "sampled")) > len(before) > 3
            client.headers["Authorization"] = f"Bearer {frozen['keys']['limited']}"
            assert {cell["cohort_id"] for cell in rows(client, "/v1/cells")} == {"depot"}


def test_every_cohort_that_had_learned_learns_anew_in_the_background(start_service, empty_database_url):
    engine = connect(empty_database_url)
    restore(engine, freeze.RELEASES / "1.0.0" / "database.zip")
    client = start_service(database_url=empty_database_url)
    client.headers["Authorization"] = f"Bearer {freeze.ADMIN_KEY}"
    logs = {cell["cell_id"]: log(client, cell["cell_id"]) for cell in rows(client, "/v1/cells")}
    assert not ok(client.get("/v1/cohorts/fleet"))["auto_learn"]
    while background.review_next(engine):
        pass
    assert [model["model_version"] for model in rows(client, "/v1/cohorts/fleet/models")] == [2, 1]
    assert [row["model_version"] for row in rows(client, "/v1/cells/living/rul/history")][-2:] == [1, 2]
    for cell_id, before in logs.items():
        assert [row | {"status": None} for row in log(client, cell_id)] == [row | {"status": None} for row in before]
    for each in (engine, client.app.state.engine):
        each.dispose()
