import pytest
from standardwebhooks import Webhook

from app.api.webhooks import service
from app.storage.keys import Scope, create_key
from tests.api.calls import make_cohort, ok, problem, rows
from tests.operations.alerts.calls import log_of, path_of, sql, subscribe, wear


def test_the_secret_is_shown_once_and_a_password_never(client, receiver):
    made = subscribe(client, receiver, url=f"http://ops:hunter2@127.0.0.1:{receiver.port}/", types=["knee", "frozen"])
    assert made.pop("secret").startswith("whsec_")
    assert (made["url"], made["types"]) == (f"http://ops@127.0.0.1:{receiver.port}/", ["frozen", "knee"])
    assert rows(client, "/v1/webhooks") == [made] == [ok(client.get(path_of(made)))]
    changed = ok(client.patch(path_of(made), json={"types": None, "description": "Depot"}))
    assert changed == made | {"types": None, "description": "Depot"}
    problem(client.patch(path_of(made), json={"enabled": None}), 422)
    ok(client.delete(path_of(made)))
    problem(client.get(path_of(made)), 404, "unknown_webhook")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"url": "ftp://hooks.test/"}, "https://"),
        ({"url": "hooks.test/a"}, "https://"),
        ({"url": "https://"}, "https://"),
        ({"url": "https://hooks.test:99999/"}, "https://"),
        ({"url": "https://hooks.test:0/"}, "https://"),
        ({"url": "https://hooks..test/"}, "https://"),
        ({"url": "https://hooks.test/\r\nx: y"}, "https://"),
        ({"types": ["replace-soon"]}, "replace_soon"),
        ({"types": []}, "types"),
    ],
)
def test_a_bad_webhook_is_refused_with_the_cure(client, body, cause):
    assert cause in problem(client.post("/v1/webhooks", json={"url": "https://hooks.test/", **body}), 422)
    assert rows(client, "/v1/webhooks") == []


def test_a_cohort_must_exist_and_has_room_for_only_so_many(client, receiver, monkeypatch):
    monkeypatch.setattr(service, "WEBHOOKS_PER_COHORT", 1)
    problem(client.post("/v1/webhooks", json={"url": receiver.url, "cohort_id": "none"}), 404, "unknown_cohort")
    for cohort_id in (None, "fleet"):
        subscribe(client, receiver, cohort_id=cohort_id)
        problem(client.post("/v1/webhooks", json={"url": receiver.url, "cohort_id": cohort_id}), 409)


def test_a_limited_admin_sees_and_makes_only_webhooks_of_its_own_cohorts(client, database, receiver):
    make_cohort(client, "other")
    with database.begin() as connection:
        key = {"Authorization": f"Bearer {create_key(connection, 'site', [Scope.ADMIN], frozenset(['fleet']))[1]}"}
    for cohort_id in (None, "other"):
        problem(client.post("/v1/webhooks", json={"url": receiver.url, "cohort_id": cohort_id}, headers=key), 403)
        path = path_of(subscribe(client, receiver, cohort_id=cohort_id))
        for verb, tail in [("GET", ""), ("PATCH", ""), ("DELETE", ""), ("POST", "/test"), ("GET", "/deliveries")]:
            problem(client.request(verb, path + tail, json={}, headers=key), 404, "unknown_webhook")
    own = ok(client.post("/v1/webhooks", json={"url": receiver.url, "cohort_id": "fleet"}, headers=key))
    assert [row["webhook_id"] for row in ok(client.get("/v1/webhooks", headers=key))["data"]] == [own["webhook_id"]]
    assert len(rows(client, "/v1/webhooks", limit=2)) == 3


def test_a_test_answers_with_how_it_went_even_while_paused(running, receiver):
    with running() as client:
        webhook = subscribe(client, receiver)
        ok(client.patch(path_of(webhook), json={"enabled": False}))
        passed = ok(client.post(f"{path_of(webhook)}/test"))
        receiver.status = 500
        failed = ok(client.post(f"{path_of(webhook)}/test"))
        assert log_of(client, webhook) == [failed, passed]
    assert (passed["status"], failed["status"], failed["response_status"]) == ("delivered", "failed", 500)
    call = receiver.calls[0]
    assert (call.id, Webhook(webhook["secret"]).verify(call.body, call.headers)["type"]) == (
        passed["delivery_id"],
        "test",
    )


def test_deleting_a_cell_or_a_cohort_takes_its_messages_and_webhooks_along(client, database, receiver, deliver):
    everything, _ = subscribe(client, receiver), subscribe(client, receiver, cohort_id="fleet")
    receiver.status = 503
    wear(client, "a")
    wear(client, "b")
    deliver()
    ok(client.delete("/v1/cells/a"))
    assert [row["data"]["cell_id"] for row in log_of(client, everything)] == ["b"]
    ok(client.delete("/v1/cohorts/fleet", params={"with_cells": True}))
    assert [row["webhook_id"] for row in rows(client, "/v1/webhooks")] == [everything["webhook_id"]]
    assert sql(database, "SELECT 1 FROM deliveries UNION SELECT 1 FROM announcements") == []

    make_cohort(client, lead_time_cycles=50)
    wear(client, "c")
    deliver()
    assert [row["data"]["cell_id"] for row in log_of(client, everything)] == ["c"]
