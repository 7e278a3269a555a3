import sys

import pytest

from tests.api.calls import ok, problem, rows
from tests.operations.alerts.calls import clear, log_of, path_of, skip_the_waits, sql, wear


@pytest.fixture
def urls(receiver, deliver, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    urls = [f"json://ops:hunter2@127.0.0.1:{receiver.port}/"]
    deliver(apprise_urls=urls)
    return urls


def test_a_burst_of_alerts_is_one_notification_in_words(client, receiver, deliver, urls):
    wear(client, "a")
    wear(client, "b")
    deliver(apprise_urls=urls)
    [call] = receiver.calls
    assert call.json["title"] == "Cellspan: 2 alerts"
    assert call.json["message"].splitlines()[1].startswith("b in fleet: replace soon (cycle 40). It may reach its end")
    ok(client.delete("/v1/cells/b"))
    clear(client, "a")
    deliver(apprise_urls=urls)
    assert receiver.calls[-1].json["title"] == "Cellspan: a in fleet: replace soon (retracted)"


def test_a_failed_notification_is_retried_by_a_worker_that_has_its_url(client, database, receiver, deliver, urls):
    [listed] = rows(client, "/v1/webhooks")
    receiver.status = 500
    wear(client, "a")
    deliver(apprise_urls=urls)
    receiver.status = 200
    skip_the_waits(database)
    deliver()
    assert [(row["status"], row["attempts"]) for row in log_of(client, listed)] == [("pending", 1)]
    deliver(apprise_urls=urls)
    assert [(row["status"], row["attempts"]) for row in log_of(client, listed)] == [("delivered", 2)]


def test_the_url_is_not_stored_and_goes_only_with_its_setting(client, database, deliver, urls):
    [listed] = rows(client, "/v1/webhooks")
    assert (listed["kind"], listed["url"]) == ("apprise", "json://")
    assert "replace_soon" in listed["types"] and "outlier" not in listed["types"]
    assert "hunter2" not in str(sql(database, "SELECT * FROM webhooks"))
    assert "CELLSPAN_APPRISE_URLS" in problem(client.delete(path_of(listed)), 409)
    for configured, remaining in [(urls, [listed]), ([], [])]:
        sql(database, "UPDATE webhooks SET configured_at = now() - interval '2 days'")
        deliver(apprise_urls=configured)
        assert rows(client, "/v1/webhooks") == remaining


def test_a_bad_url_and_a_missing_library_are_named(client, deliver, urls, monkeypatch, caplog):
    deliver(apprise_urls=["pigeon://hunter2"])
    assert "cannot use the URL 'pigeon://...'" in caplog.text and "hunter2" not in caplog.text
    monkeypatch.setitem(sys.modules, "apprise", None)
    wear(client, "a")
    deliver(apprise_urls=urls)
    assert "extra `alerts`" in log_of(client, rows(client, "/v1/webhooks")[0])[0]["error"]
