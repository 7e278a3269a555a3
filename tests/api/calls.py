"""Short ways to call the service, and to make up readings."""

from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2024, 1, 1, tzinfo=UTC)


def ok(response):
    assert response.is_success, response.text
    return response.json() if response.content else None


def problem(response, status, code=None):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert code in (None, body["code"]), body
    return body["detail"]


def make_cohort(client, cohort_id="fleet", **settings):
    return ok(client.put(f"/v1/cohorts/{cohort_id}", json={"rated_capacity_ah": 2, "auto_learn": False, **settings}))


def at(hours):
    return (START + timedelta(hours=hours)).isoformat()


def fading(count, *, fade=0.002, timed=False, seed=0, noise=0.002, first=1):
    """A 2 Ah cell that loses `fade` Ah a cycle, six hours apart if timed."""
    errors = np.random.default_rng(seed).normal(0, noise, count)
    return [
        {"cycle": cycle, "capacity_ah": round(2 - fade * cycle + error, 5)}
        | ({"measured_at": at(6 * cycle)} if timed else {})
        for cycle, error in enumerate(errors.tolist(), start=first)
    ]


def send(client, cell_id, readings, cohort_id="fleet", **params):
    rows = [{"cell_id": cell_id, "cohort_id": cohort_id, **reading} for reading in readings]
    return client.post("/v1/measurements", json={"measurements": rows}, params=params)


def post(client, cell_id, readings, cohort_id="fleet", **params):
    return ok(send(client, cell_id, readings, cohort_id, **params))


def send_one(client, cell_id, reading, cohort_id="fleet", **params):
    return client.post(f"/v1/cells/{cell_id}/measurements", json={"cohort_id": cohort_id, **reading}, params=params)


def post_singly(client, cell_id, readings, cohort_id="fleet"):
    return [ok(send_one(client, cell_id, reading, cohort_id)) for reading in readings]


def rul(client, cell_id, **params):
    return ok(client.get(f"/v1/cells/{cell_id}/rul", params=params))


def rows(client, path, **params):
    """Every page of a list."""
    found = []
    while True:
        page = ok(client.get(path, params=params))
        found += page["data"]
        if page["next_cursor"] is None:
            return found
        params["cursor"] = page["next_cursor"]


def log(client, cell_id, **params):
    return rows(client, f"/v1/cells/{cell_id}/measurements", **params)


def events(client, cell_id, **params):
    return rows(client, f"/v1/cells/{cell_id}/events", **params)


def outcome(client, cell_id):
    """All that is derived from a cell's log."""
    return {
        "forecast": rul(client, cell_id) | {"cell_id": None},
        "events": [(e["type"], e["age"], e["size_ah"], e["detail"]) for e in events(client, cell_id)],
        "log": [row | {"received_at": None} for row in log(client, cell_id)],
        "band": ok(client.get(f"/v1/cells/{cell_id}/band")),
    }
