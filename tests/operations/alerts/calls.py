"""Short ways to make webhooks, and events for them."""

from tests.api.calls import fading, ok, post, rows


def subscribe(client, receiver, **options):
    return ok(client.post("/v1/webhooks", json={"url": f"{receiver.url}/hook", **options}))


def path_of(webhook):
    return f"/v1/webhooks/{webhook['webhook_id']}"


def log_of(client, webhook, **params):
    return rows(client, f"{path_of(webhook)}/deliveries", **params)


def wear(client, cell_id, cohort_id="fleet"):
    """Takes a cell to some ten cycles before its end, which raises `replace_soon` and nothing else."""
    post(client, cell_id, fading(40, fade=0.008), cohort_id)


def clear(client, cell_id):
    """Retracts its `replace_soon`."""
    ok(client.patch(f"/v1/cells/{cell_id}", json={"eol_capacity_ah": 0.01}))
    ok(client.patch("/v1/cohorts/fleet", json={"lead_time_cycles": 1}))


def sql(database, statement):
    with database.begin() as connection:
        result = connection.exec_driver_sql(statement)
        return result.all() if result.returns_rows else None


def skip_the_waits(database):
    sql(database, "UPDATE deliveries SET next_attempt_at = now() WHERE status = 'pending'")
