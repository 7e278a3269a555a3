import re
from functools import partial

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.storage.keys import Scope, create_key, ensure_admin_key, revoke_key
from tests.api.calls import problem

OPEN = {"/healthz", "/readyz"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def needed_scope(verb, path):
    if path.startswith(("/v1/keys", "/v1/webhooks")):
        return Scope.ADMIN
    if verb == "get":
        return Scope.READ
    return Scope.INGEST if path.endswith(("/measurements", "/imports", "/samples")) else Scope.ADMIN


def test_every_route_needs_its_scope(client, database):
    with database.begin() as connection:
        secrets = {scope: create_key(connection, scope, [scope])[1] for scope in Scope}
    paths = client.get("/openapi.json").json()["paths"]
    del client.headers["Authorization"]
    for template in paths.keys() - OPEN:
        for verb in paths[template]:
            path = re.sub(r"\{\w+\}", "nothing", template)
            call = partial(client.request, verb, path, json={"cycle": 1, "capacity_ah": 2})
            response = call()
            problem(response, 401, "missing_key")
            assert response.headers["www-authenticate"] == "Bearer"
            problem(call(headers=bearer("guess")), 401, "unknown_key")
            for scope, secret in secrets.items():
                refused = call(headers=bearer(secret)).status_code in (401, 403)
                assert refused == (scope not in (Scope.ADMIN, needed_scope(verb, path))), (verb, path, scope)
    assert all(client.get(path).json() == {"status": "ok"} for path in OPEN)


def test_keys_are_made_listed_and_revoked_by_command(client, database, database_url):
    def run(*arguments):
        return CliRunner().invoke(cli, ["keys", *arguments], env={"CELLSPAN_DATABASE_URL": database_url})

    made = run("create", "[bold]plant", "--scope", "read")
    secret, key_id = made.stdout.strip(), made.stderr.split()[2].rstrip(".")
    assert client.get("/v1/cells", headers=bearer(secret)).status_code == 200
    listed = run("list").stdout
    assert key_id in listed and "[bold]plant" in listed and secret not in listed
    with database.connect() as connection:
        stored = connection.exec_driver_sql("SELECT api_keys::text FROM api_keys").scalars().all()
    assert not any(secret in row or secret.encode().hex() in row for row in stored)
    assert run("revoke", key_id).exit_code == 0
    problem(client.get("/v1/cells", headers=bearer(secret)), 401)
    assert "no key 'nope'" in run("revoke", "nope").stderr


def test_the_first_admin_key_is_made_once_and_a_configured_one_replaces_the_last(client, database):
    def works(secret):
        return client.get("/v1/cells", headers=bearer(secret)).status_code == 200

    ensure_admin_key(database, "first")
    ensure_admin_key(database, "second")
    assert (works("first"), works("second")) == (False, True)
    with database.begin() as connection:
        revoke_key(connection, "configured")
    ensure_admin_key(database, "second")
    assert not works("second")
    ensure_admin_key(database, "third")
    ensure_admin_key(database, "second")
    assert (works("second"), works("third")) == (False, True)
    with database.begin() as connection:
        revoke_key(connection, "configured")
    assert works(ensure_admin_key(database, None))
    assert ensure_admin_key(database, None) is None


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "localhost.example"}, 403),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_without_keys_only_local_pages_are_answered(start_service, headers, status):
    with start_service(no_auth=True) as client:
        del client.headers["Authorization"]
        assert client.get("/v1/cells", headers=headers).status_code == status
