from datetime import datetime, timedelta

from standardwebhooks import Webhook

from app.operations import backup
from app.operations.alerts import calling, queueing, sending
from app.storage import deliveries
from app.storage.transactions import connect, transact
from tests.api.calls import make_cohort, ok, rows
from tests.operations.alerts.calls import clear, log_of, path_of, skip_the_waits, sql, subscribe, wear
from tests.operations.processes import PATIENCE_SECONDS, eventually


def put_off_the_retries(database, interval):
    """So that none falls due while a slow machine is between two steps."""
    sql(database, f"UPDATE deliveries SET next_attempt_at = next_attempt_at + interval '{interval}'")


def test_an_event_arrives_signed_and_as_the_feed_gives_it(running, receiver):
    with running() as client:
        make_cohort(client, lead_time_cycles=50)
        wear(client, "before")
        webhook = subscribe(client, receiver)
        wear(client, 'Zelle "ä"\\1')
        [call] = eventually(lambda: receiver.calls, "the event arrives")
        event = rows(client, "/v1/events")[-1]
    message = Webhook(webhook["secret"]).verify(call.body, call.headers)
    assert message == {"type": "replace_soon", "timestamp": event["updated_at"], "data": event}


def test_a_webhook_takes_only_its_types_and_its_cohort(client, start_receiver, deliver):
    make_cohort(client, "other", lead_time_cycles=50)
    choices = [{}, {"cohort_id": "other"}, {"types": ["knee"]}]
    receivers = [start_receiver() for _ in choices]
    for receiver, choice in zip(receivers, choices, strict=True):
        subscribe(client, receiver, **choice)
    wear(client, "a")
    wear(client, "b", "other")
    deliver()
    assert [[event["cell_id"] for event in receiver.events] for receiver in receivers] == [["a", "b"], ["b"], []]


def test_a_failure_is_retried_under_the_same_id_for_three_days(client, database, receiver, deliver):
    webhook, waits = subscribe(client, receiver), []
    receiver.status = 500
    wear(client, "a")
    deliver()
    put_off_the_retries(database, "1 hour")
    deliver()
    put_off_the_retries(database, "-1 hour")
    assert len(receiver.calls) == 1
    while (row := log_of(client, webhook)[0])["status"] == "pending":
        waits.append(datetime.fromisoformat(row["next_attempt_at"]) - datetime.fromisoformat(row["last_attempt_at"]))
        skip_the_waits(database)
        deliver()
    assert waits[0] == timedelta(seconds=5) and sum(waits, timedelta()).days == 3
    assert (row["status"], row["attempts"], row["response_status"]) == ("failed", len(receiver.calls), 500)
    assert {(call.id, call.body) for call in receiver.calls} == {(row["delivery_id"], receiver.calls[0].body)}
    assert ok(client.get(path_of(webhook)))["failing_since"]

    receiver.status = 204
    wear(client, "b")
    deliver()
    assert [row["data"]["cell_id"] for row in log_of(client, webhook, status="delivered")] == ["b"]
    assert ok(client.get(path_of(webhook)))["failing_since"] is None


def test_a_retraction_has_a_new_id_and_is_never_followed_by_its_alert(client, database, start_receiver, deliver):
    up, down = start_receiver(), start_receiver()
    _, failing = subscribe(client, up), subscribe(client, down)
    down.status = 500
    wear(client, "a")
    deliver()
    put_off_the_retries(database, "1 hour")
    down.status = 200
    clear(client, "a")
    deliver()
    skip_the_waits(database)
    deliver()
    for receiver in (up, down):
        assert [event["retracted"] for event in receiver.events] == [False, True]
        assert len({event["event_id"] for event in receiver.events}) == 1
    assert len({call.id for call in up.calls + down.calls}) == 4
    assert [row["status"] for row in log_of(client, failing)] == ["delivered", "superseded"]


def test_gone_disables_a_webhook_and_enabling_it_sends_what_it_missed(client, database, receiver, deliver):
    webhook = subscribe(client, receiver)
    receiver.status = 410
    for cell_id in "ab":
        wear(client, cell_id)
        skip_the_waits(database)
        deliver()
    assert (len(receiver.calls), ok(client.get(path_of(webhook)))["disabled_reason"]) == (1, "gone")
    receiver.status = 200
    assert ok(client.patch(path_of(webhook), json={"enabled": True}))["enabled"]
    deliver()
    assert [event["cell_id"] for event in receiver.events] == ["a", "a", "b"]


def test_what_a_dead_worker_had_claimed_is_sent_once_its_lease_ends(client, database, receiver, deliver):
    webhook = subscribe(client, receiver)
    wear(client, "a")
    transact(database, queueing.queue_events, [])
    assert transact(database, deliveries.claim, webhook["webhook_id"], 1, timedelta(hours=1))
    deliver()
    assert receiver.calls == []
    sql(database, "UPDATE webhooks SET claimed_until = now()")
    deliver()
    assert receiver.types == ["replace_soon"]


def test_replicas_send_each_event_once_and_in_order(client, running, receiver, monkeypatch):
    monkeypatch.setattr(queueing, "EVENTS_AT_ONCE", 2)
    webhook, cell_ids = subscribe(client, receiver), list("abcde")
    with running() as one, running() as other:
        for index, cell_id in enumerate(cell_ids):
            wear((one, other)[index % 2], cell_id)
        eventually(lambda: len(log_of(client, webhook, status="delivered")) == len(cell_ids), "all have arrived")
    assert [event["cell_id"] for event in receiver.events] == cell_ids


def test_an_endpoint_that_hangs_holds_up_no_other_and_no_connection(
    client, database, start_receiver, new_worker, monkeypatch
):
    monkeypatch.setattr(calling, "CALL_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setattr(sending, "LEASE", timedelta(seconds=PATIENCE_SECONDS))
    slow, quick = start_receiver(), start_receiver()
    slow.answering.clear()
    subscribe(client, slow)
    webhook, worker = subscribe(client, quick), new_worker()
    for count, cell_id in enumerate("ab", start=1):
        wear(client, cell_id)
        eventually(
            lambda count=count: not worker.poll() and len(log_of(client, webhook, status="delivered")) == count,
            "the quick one has it",
        )
    eventually(lambda: slow.calls and database.pool.checkedout() == 0, "only the slow call is under way")
    assert sql(database, "SELECT sum(attempts) FROM deliveries") == [(2,)]
    slow.answering.set()
    worker.finish_calls(PATIENCE_SECONDS)
    assert len(slow.calls) == 2


def test_a_message_that_breaks_the_sender_does_not_block_the_next(client, receiver, deliver, monkeypatch):
    webhook, call = subscribe(client, receiver), sending.call
    monkeypatch.setattr(sending, "call", lambda *given: 1 / 0 if '"cell_id":"a"' in given[3] else call(*given))
    wear(client, "a")
    wear(client, "b")
    deliver()
    assert [(row["status"], row["attempts"]) for row in log_of(client, webhook)] == [("delivered", 1), ("pending", 1)]


def test_the_log_is_pruned_but_not_what_is_waiting(client, database, receiver, deliver):
    webhook = subscribe(client, receiver)
    for cell_id, receiver.status in [("old", 200), ("waiting", 500), ("new", 200)]:
        wear(client, cell_id)
        deliver()
    sql(database, "UPDATE deliveries SET created_at = now() - interval '31 days' WHERE strpos(body, 'new') = 0")
    deliver()
    assert [row["data"]["cell_id"] for row in log_of(client, webhook)] == ["new", "waiting"]


def test_a_restored_backup_sends_what_was_unsent_under_the_same_ids(
    client, database, empty_database_url, receiver, deliver, tmp_path
):
    webhook = subscribe(client, receiver)
    wear(client, "sent")
    deliver()
    wear(client, "unsent")
    backup.back_up(database, tmp_path / "backup.zip")
    deliver()

    restored = connect(empty_database_url)
    backup.restore(restored, tmp_path / "backup.zip")
    deliver(restored)
    restored.dispose()
    _, first, again = receiver.calls
    assert again.id == first.id
    assert Webhook(webhook["secret"]).verify(again.body, again.headers) == first.json
