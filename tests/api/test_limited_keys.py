"""A key that is limited to cohorts neither sees nor changes any other, on any route."""

import re
from itertools import product

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.storage.schema import metadata
from tests.api.calls import at, fading, log, make_cohort, ok, post, problem, rows, send

# Every id of the other site holds this word, so that a leak shows in any answer.
THEIRS = "elsewhere"
# Other ids in paths, with the list that gives them.
LISTED = {"key_id": "/v1/keys", "webhook_id": "/v1/webhooks"}


def key_for(client, *scopes, cohort_ids=("ours",)):
    made = ok(client.post("/v1/keys", json={"name": "site", "scopes": scopes, "cohort_ids": cohort_ids}))
    return {"Authorization": f"Bearer {made['secret']}"}


@pytest.fixture
def sites(start_service):
    """With no background loop, so that nothing but the test changes the database."""
    client = start_service(webhook_allow=["127.0.0.1"])
    for site in ("ours", THEIRS):
        make_cohort(client, site, lead_time_cycles=500, warranty_soh=0.8, warranty_cycles=900)
        ok(client.put(f"/v1/cells/{site}-cell", json={"cohort_id": site, "pack_id": "pack", "conditions": {site: 1}}))
        post(client, f"{site}-cell", [*fading(40, timed=True), {"cycle": 41, "capacity_ah": 0.5}], site)
    ok(client.put(f"/v1/cells/{THEIRS}-packed", json={"cohort_id": THEIRS, "pack_id": f"{THEIRS}-pack"}))
    ok(client.post("/v1/keys", json={"name": THEIRS, "scopes": ["read"], "cohort_ids": [THEIRS]}))
    # Nothing is ever sent to it: no loop runs, and the limited key may not ask for a test.
    ok(client.post("/v1/webhooks", json={"url": f"http://127.0.0.1:9/{THEIRS}", "cohort_id": THEIRS}))
    yield client
    client.app.state.engine.dispose()


def contents(database):
    with database.connect() as connection:
        query = "SELECT t::text FROM {} t ORDER BY 1".format
        return {table: connection.exec_driver_sql(query(table)).scalars().all() for table in metadata.tables}


def operations(client):
    document = client.get("/openapi.json").json()
    for template, verbs in document["paths"].items():
        for verb, operation in verbs.items():
            if "security" in operation:
                schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
                body = schema and document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
                parameters = {each["name"] for each in operation.get("parameters", ())}
                yield verb, template, parameters, body and body.get("examples", [{}])[0]


def test_every_route_refuses_the_ids_of_another_site(sites, database):
    headers = key_for(sites, "admin")
    ids = {"cohort_id": THEIRS, "cell_id": f"{THEIRS}-cell", "pack_id": f"{THEIRS}-pack"}
    ids |= {name: next(row[name] for row in rows(sites, path) if THEIRS in str(row)) for name, path in LISTED.items()}
    before, tried = contents(database), 0
    for verb, template, parameters, body in operations(sites):
        in_path = set(re.findall(r"\{(\w+)\}", template))
        for name in parameters & {"cohort_id", "cell_id"} | in_path:
            query = {} if name in in_path else {name: ids[name]}
            response = sites.request(verb, template.format(**ids), params=query, json=body, headers=headers)
            assert response.status_code in (403, 404), (verb, template, name, response.text)
            tried += 1
    assert tried > 45
    assert contents(database) == before


def test_no_answer_shows_another_site(sites):
    headers, answered = key_for(sites, "admin"), 0
    ids = {"cohort_id": "ours", "cell_id": "ours-cell", "pack_id": "pack", "webhook_id": "none"}
    for (verb, template, parameters, _), named in product(operations(sites), (False, True)):
        if verb == "get":
            query = {name: value for name, value in {**ids, "age": 99, "within": 9}.items() if name in parameters}
            response = sites.get(template.format(**ids), params=query if named else {}, headers=headers)
            assert THEIRS not in response.text, template
            answered += response.is_success
    assert answered > 55
    assert "cellspan_readings" not in sites.get("/metrics", headers=headers).text


def test_ids_in_bodies_and_files_reach_no_further(sites, database):
    headers, before = key_for(sites, "admin"), contents(database)
    reading = {"cycle": 5, "capacity_ah": 1.0}
    sample = {"measured_at": at(0), "current_a": 1, "soc_percent": 50}
    for target in ({"cell_id": f"{THEIRS}-cell"}, {"cell_id": "new", "cohort_id": THEIRS}):
        for path, body in (
            ("/v1/measurements?on_conflict=replace", {"measurements": [reading | target]}),
            ("/v1/samples", {"samples": [sample | target]}),
        ):
            assert [row["code"] for row in sites.post(path, json=body, headers=headers).json()["rejected"]] == [
                "out_of_reach"
            ]
    for table in (
        "cycle,capacity_ah\n{0},5,1.9\n{0},6,1.9",
        "measured_at,current_a,soc_percent\n{0},2024-01-01T00:00Z,1,50",
    ):
        file = "cell_id," + table.format(f"{THEIRS}-cell")
        answer = sites.post("/v1/imports?cohort_id=ours&on_conflict=replace", content=file, headers=headers).json()
        assert {row["code"] for row in answer["rejected"]} == {"out_of_reach"}
    for verb, path, body in (
        ("post", "/v1/cells/new/measurements", reading | {"cohort_id": THEIRS}),
        ("put", "/v1/cells/new", {"cohort_id": THEIRS}),
        ("patch", "/v1/cells/ours-cell", {"cohort_id": THEIRS}),
        ("post", "/v1/keys", {"name": "wider", "scopes": ["read"], "cohort_ids": ["ours", THEIRS]}),
        ("post", "/v1/retirements", {"cell_ids": ["ours-cell", f"{THEIRS}-cell"]}),
        ("post", "/v1/webhooks", {"url": "http://127.0.0.1:9/", "cohort_id": THEIRS}),
    ):
        assert sites.request(verb, path, json=body, headers=headers).status_code in (403, 404), path
    assert contents(database) == before


def test_a_key_made_by_a_limited_key_is_limited_too(sites):
    made = ok(sites.post("/v1/keys", json={"name": "child", "scopes": ["admin"]}, headers=key_for(sites, "admin")))
    assert made["cohort_ids"] == ["ours"]
    assert made["secret"] not in sites.get("/v1/keys").text
    ok(sites.delete(f"/v1/keys/{made['key_id']}"))
    problem(sites.get("/v1/cells", headers={"Authorization": f"Bearer {made['secret']}"}), 401)


@pytest.mark.parametrize(
    ("scope", "cohort_ids", "allowed"), [("ingest", None, True), ("ingest", ["ours"], False), ("admin", ["ours"], True)]
)
def test_a_limited_key_declares_swaps_by_import_only_as_admin(client, scope, cohort_ids, allowed):
    make_cohort(client, "ours")
    file = "cell_id,cycle,capacity_ah,bms_number\ncell,1,1.99,0\ncell,2,1.98,0\ncell,1,1.97,1\n"
    client.post("/v1/imports?cohort_id=ours", content=file, headers=key_for(client, scope, cohort_ids=cohort_ids))
    assert (len(log(client, "cell")), ok(client.get("/v1/cells/cell"))["bms_number"]) == (2 + allowed, allowed)


def test_the_command_makes_a_limited_key(client, database_url):
    for site in ("north", "south", "east"):
        make_cohort(client, site)
    flags = ["keys", "create", "gateway", "--scope=ingest", "--cohort=north", "--cohort=south", "--cohort=wset"]
    made = CliRunner().invoke(cli, flags, env={"CELLSPAN_DATABASE_URL": database_url})
    assert "no cohort 'wset'" in made.stderr
    client.headers["Authorization"] = f"Bearer {made.stdout.strip()}"
    assert [send(client, site, fading(1), site).status_code for site in ("north", "south", "east")] == [200, 200, 422]
