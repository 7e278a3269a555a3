"""A server with other defaults, one that is read-only, and one that a later release has migrated."""

from contextlib import nullcontext

import psycopg
import pytest
from alembic.util import CommandError
from prometheus_client import REGISTRY

from app.prognostics import engine as prognostics
from app.storage.keys import ensure_admin_key
from app.storage.migrate import migrate
from app.storage.transactions import connect, transact
from tests.api.calls import fading, log, make_cohort, ok, post, problem, rows, send, send_one
from tests.conftest import ADMIN_KEY
from tests.operations.pgbouncer import pgbouncer
from tests.operations.processes import eventually


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SET default_transaction_read_only = off")
        for statement in statements:
            connection.execute(statement.format(database=connection.info.dbname))


def service_on(url, start_service):
    engine = connect(url)
    migrate(engine)
    ensure_admin_key(engine, ADMIN_KEY)
    engine.dispose()
    return start_service(database_url=url)


def test_the_servers_time_zone_and_styles_do_not_matter(postgres_15, start_service):
    odd = ("TimeZone = 'Europe/Berlin'", "DateStyle = 'SQL, DMY'", "extra_float_digits = -5")
    execute(postgres_15.url, *(f"ALTER DATABASE postgres SET {setting}" for setting in odd))
    # Berlin's clocks show 02:30 at both.
    times = ["2024-10-26T00:30:00Z", "2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z"]
    readings = [{"measured_at": time, "capacity_ah": 1.9876543210123} for time in times]
    for name, opened in (("direct", nullcontext(postgres_15.url)), ("pooled", pgbouncer(postgres_15.port))):
        with opened as url, service_on(url, start_service) as client:
            make_cohort(client, age_unit="days")
            for reading in reversed(readings):
                ok(send_one(client, name, reading))
            assert post(client, name, readings)["duplicates"] == 3
            assert [row["measured_at"] for row in log(client, name, limit=1)] == times
            ok(client.delete(f"/v1/cells/{name}/measurements", params={"measured_at": times[1]}))
            assert [row["measured_at"] for row in log(client, name)] == [times[0], times[2]]


def test_a_read_only_database_gives_503_until_it_can_be_written(empty_database_url, start_service):
    client = service_on(empty_database_url, start_service)
    make_cohort(client)
    post(client, "cell", fading(3))
    (reading,) = fading(1, first=4)
    for write in (
        lambda: send(client, "cell", [reading]),
        lambda: send_one(client, "cell", reading),
        lambda: client.get("/readyz"),
    ):
        execute(empty_database_url, "ALTER DATABASE {database} SET default_transaction_read_only = on")
        client.app.state.engine.dispose()
        assert len(rows(client, "/v1/cells")) == 1
        # As after a failover: the connection that is open stays read-only, and only a new one can write.
        execute(empty_database_url, "ALTER DATABASE {database} RESET default_transaction_read_only")
        problem(write(), 503, "database_unavailable")
        ok(write())
    client.app.state.engine.dispose()


def test_an_idle_transaction_that_the_server_ends_gives_503(empty_database_url, start_service, monkeypatch):
    client = service_on(empty_database_url, start_service)
    make_cohort(client)
    post(client, "cell", fading(3))
    execute(empty_database_url, "ALTER DATABASE {database} SET idle_in_transaction_session_timeout = 500")
    client.app.state.engine.dispose()
    advance = prognostics.advance

    def dawdle(*arguments):
        query = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'"
        with psycopg.connect(empty_database_url, autocommit=True) as watcher:
            eventually(lambda: not watcher.execute(query).rowcount, "the server ends the transaction")
        return advance(*arguments)

    monkeypatch.setattr(prognostics, "advance", dawdle)
    problem(send_one(client, "cell", fading(1, first=4)[0]), 503, "database_unavailable")
    problem(send(client, "cell", fading(1, first=4)), 503, "database_unavailable")
    assert len(log(client, "cell")) == 3
    client.app.state.engine.dispose()


def test_a_deadlock_is_counted_and_run_again(database):
    attempts, before = [], REGISTRY.get_sample_value("cellspan_deadlocks_total")

    def work(connection):
        attempts.append(connection.exec_driver_sql("SELECT txid_current()").scalar())
        if len(attempts) == 1:
            connection.exec_driver_sql("DO $$ BEGIN RAISE deadlock_detected; END $$")

    transact(database, work)
    assert (len(set(attempts)), REGISTRY.get_sample_value("cellspan_deadlocks_total")) == (2, before + 1)


def test_a_replica_starts_on_a_later_schema_unless_that_rules_it_out(empty_database_url):
    engine = connect(empty_database_url)
    migrate(engine)
    execute(empty_database_url, "UPDATE alembic_version SET version_num = 'later'")
    migrate(engine)
    execute(empty_database_url, "CREATE OR REPLACE FUNCTION oldest_compatible_migration() RETURNS text RETURN 'later'")
    with pytest.raises(CommandError, match="later"):
        migrate(engine)
    engine.dispose()
