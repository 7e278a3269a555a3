"""From the buffer to the service, with no broker."""

import json
from threading import Event

import httpx
import pytest
from typer.testing import CliRunner

from app.bridge import forwarding
from app.bridge.buffer import opened
from app.bridge.errors import BridgeError
from app.bridge.forwarding import Away, Forwarder
from app.cli.main import cli
from app.storage.keys import Scope, create_key
from tests.api.calls import at, log, make_cohort, ok

NEW_COHORT = {"rated_capacity_ah": 100, "age_unit": "days"}


@pytest.fixture
def buffer(tmp_path):
    with opened(tmp_path / "buffer.db") as buffer:
        yield buffer


def add(buffer, *percents, first_day=0):
    days = enumerate(percents, start=first_day)
    buffer.add("measurements", [{"cell_id": "a", "measured_at": at(24 * d), "soh_percent": p} for d, p in days], {})


def stored(client):
    return [row["soh_percent"] for row in log(client, "a")]


def behind_proxy(client, answer):
    """`answer` may give a response in the service's place."""

    def handle(request):
        if own := answer(request):
            return own
        headers = {"content-type": "application/json"}
        response = client.request(request.method, request.url.path, content=request.content, headers=headers)
        return httpx.Response(response.status_code, content=response.content)

    return httpx.Client(base_url="http://localhost", transport=httpx.MockTransport(handle))


def test_a_missing_cohort_is_created_but_one_that_exists_is_left_alone(client, buffer):
    with pytest.raises(BridgeError, match="--rated-kwh"):
        Forwarder(client, "home?", None).run(buffer, Event())
    for rated_ah in (100, 200):
        Forwarder(client, "home?", {"rated_capacity_ah": rated_ah}).forward(buffer)
    assert ok(client.get("/v1/cohorts/home%3F"))["rated_capacity_ah"] == 100


def test_refusals_are_kept_to_be_shown_and_sent_again(client, buffer, tmp_path):
    def refused(action):
        return CliRunner().invoke(cli, ["bridge", "--buffer", str(tmp_path / "buffer.db"), "--refused", action]).stdout

    forwarder = Forwarder(client, "home", NEW_COHORT)
    add(buffer, 99, 9900, 98)
    buffer.add("measurements", [{"cell_id": "a", "measured_at": at(240), "energy_wh": 4850}], {})
    forwarder.forward(buffer)
    shown = [json.loads(line) for line in refused("show").splitlines()]
    assert [row["code"] for row in shown] == ["capacity_out_of_range", "missing_rated_energy"]
    assert (shown[0]["row"]["soh_percent"], stored(client), buffer.count_waiting()) == (9900, [99, 98], 0)

    ok(client.patch("/v1/cohorts/home", json={"rated_energy_wh": 5000}))
    assert refused("resend").startswith("2 rows")
    forwarder.forward(buffer)
    assert (len(stored(client)), refused("drop"), refused("show")) == (3, "1 rows were dropped.\n", "")


def test_a_key_that_may_only_post_keeps_its_rows_until_the_cohort_exists(client, database, buffer):
    with database.begin() as connection:
        key = create_key(connection, "bridge", [Scope.INGEST])[1]
    admin, forwarder = client.headers["Authorization"], Forwarder(client, "home", None)
    add(buffer, 99)
    client.headers["Authorization"] = f"Bearer {key}"
    with pytest.raises(BridgeError, match="no cohort 'home'"):
        forwarder.forward(buffer)
    ok(client.put("/v1/cohorts/home", json=NEW_COHORT, headers={"Authorization": admin}))
    forwarder.forward(buffer)
    client.headers["Authorization"] = admin
    assert stored(client) == [99]


def test_rows_outlast_every_answer_but_a_receipt(client, buffer, monkeypatch):
    monkeypatch.setattr(forwarding, "PAUSE_SECONDS", 0)
    revoked = httpx.Response(401, json={"code": "unknown_key", "detail": "Revoked."})
    answers = [None, httpx.Response(503), httpx.Response(200, text="Log in to the Wi-Fi"), httpx.Response(400), revoked]
    stop = Event()

    def answer(request):
        if request.method != "POST":
            return None
        if not answers:
            return stop.set()
        if len(answers) == 5:
            add(buffer, 98, first_day=1)
        return answers.pop(0)

    add(buffer, 99)
    Forwarder(behind_proxy(client, answer), "home", NEW_COHORT).run(buffer, stop)
    assert (stored(client), list(buffer.refused())) == ([99, 98], [])


def test_a_lost_answer_stores_nothing_twice(client, buffer):
    def lose_it(request):
        if request.method == "POST":
            ok(client.post(request.url.path, json=json.loads(request.content)))
            raise httpx.ReadTimeout("timed out")

    add(buffer, 99, 98)
    with pytest.raises(Away):
        Forwarder(behind_proxy(client, lose_it), "home", NEW_COHORT).forward(buffer)
    assert buffer.count_waiting() == 2
    Forwarder(client, "home", None).forward(buffer)
    assert (stored(client), buffer.count_waiting(), list(buffer.refused())) == ([99, 98], 0, [])


def test_batches_shrink_to_what_a_proxy_lets_through(client, buffer):
    make_cohort(client, "home", age_unit="days")
    proxy = behind_proxy(client, lambda request: httpx.Response(413) if len(request.content) > 300 else None)
    forwarder = Forwarder(proxy, "home", None)
    add(buffer, *range(99, 90, -1))
    while forwarder.forward(buffer):
        pass
    assert stored(client) == list(range(99, 90, -1))


def test_flags_that_differ_from_the_cohort_are_said_to_be_unused(client, buffer, monkeypatch):
    told = []
    monkeypatch.setattr("app.bridge.notices.Notices.tell", lambda self, key, text: told.append(text))
    for flags in (NEW_COHORT, NEW_COHORT, NEW_COHORT | {"rated_cycle_life": 6000}):
        Forwarder(client, "home", flags).forward(buffer)
    (text,) = told
    assert 'PATCH /v1/cohorts/home with {"rated_cycle_life": 6000}' in text
