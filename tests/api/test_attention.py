"""Which cells need a look and which a spare, across the list, the counts, the plan and packs."""

import csv
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

from app.storage import cells
from app.storage.keys import Scope, create_key
from app.storage.schema import forecasts
from tests.api.calls import make_cohort, ok, post, problem, rows, rul


def recent(count, *, fade=0.01, gap_days=1, silent_days=0):
    last = datetime.now(UTC) - timedelta(days=silent_days)
    times = [last - timedelta(days=gap_days * (count - cycle)) for cycle in range(1, count + 1)]
    return [{"cycle": n, "capacity_ah": 2 - fade * n, "measured_at": str(t)} for n, t in enumerate(times, start=1)]


def store(database, cell_id, **values):
    with database.begin() as connection:
        key = cells.get(connection, cell_id).key
        connection.execute(update(forecasts).where(forecasts.c.cell_key == key).values(**values))


def listed(client, **params):
    return [row["cell_id"] for row in rows(client, "/v1/cells", **params)]


def exported(client, name, **params):
    response = client.get(f"/v1/exports/{name}", params=params)
    assert response.is_success, response.text
    return list(csv.DictReader(response.text.splitlines()))


@pytest.fixture
def fleet(client, database):
    make_cohort(client, lead_time_cycles=4)
    for cell_id, count in {"ended": 48, "doubtful": 48, "soon": 37, "frozen": 10, "well": 12}.items():
        post(client, cell_id, [reading | {"pack_id": "pack"} for reading in recent(count)])
    store(database, "doubtful", doubtful=True)
    store(database, "frozen", flags=["frozen"])


def test_a_cell_is_silent_once_it_has_missed_its_usual_readings(client):
    make_cohort(client)
    gaps_and_silences = {"daily": (1, 6), "daily-late": (1, 8), "monthly": (30, 80), "monthly-late": (30, 95)}
    for cell_id, (gap, silence) in gaps_and_silences.items():
        post(client, cell_id, recent(6, gap_days=gap, silent_days=silence))
    ok(client.put("/v1/cells/unheard-of", json={"cohort_id": "fleet"}))
    assert listed(client, flag="silent", sort="cell_id") == ["daily-late", "monthly-late"]
    assert listed(client, flagged=False, sort="cell_id") == ["daily", "monthly", "unheard-of"]
    assert ["silent" in rul(client, cell_id)["flags"] for cell_id in gaps_and_silences] == [False, True, False, True]


def test_the_attention_order_puts_ended_cells_after_the_living(client, fleet):
    assert listed(client, sort="attention", limit=2) == ["soon", "frozen", "well", "ended", "doubtful"]
    assert listed(client, flagged=True) == listed(client, flag="frozen") == ["frozen"]


def test_a_sensor_fault_or_a_doubtful_end_is_not_a_spare(client, fleet):
    plan, summary = (ok(client.get(f"/v1/cohorts/fleet/{name}")) for name in ("plan", "summary"))
    (overview,) = rows(client, "/v1/overview")
    for answer in (plan, summary, overview):
        assert (answer["end_of_life"], answer["to_replace"], answer["to_check"]) == (2, 1, 2)
    assert summary["flag_counts"] == overview["flag_counts"] == {"frozen": 1}
    assert (overview["soh_median"], overview["next_rul_median"]) == (
        summary["soh_median"],
        rul(client, "soon")["rul"]["median"],
    )
    assert (summary["attention"], summary["healthy"]) == (4, 1)
    assert (plan["cells"], plan["planned"]) == (3, 2)
    last = exported(client, "plan", cohort_id="fleet", span=1e5, periods=2)[-1]
    assert (last["spares"], last["to_order"]) == ("2", "3")


def test_a_lead_time_in_days_cannot_be_applied_without_times(client):
    make_cohort(client, lead_time_days=30)
    make_cohort(client, "empty")
    post(client, "timed", recent(10))
    post(client, "untimed", [reading | {"measured_at": None} for reading in recent(10)])
    assert ok(client.get("/v1/cohorts/fleet/summary"))["lead_time_not_applied"] == 1
    assert [(row["cells"], row["lead_time_not_applied"]) for row in rows(client, "/v1/overview")] == [(0, 0), (2, 1)]


def test_a_pack_shows_the_warning_and_the_dates_of_its_cells(client, fleet):
    assert ok(client.get("/v1/packs/pack"))["eol_date"]["median"] == rul(client, "ended")["eol_date"]["median"]
    ok(client.post("/v1/retirements", json={"cell_ids": ["ended", "doubtful"]}))
    (pack,), limiting = rows(client, "/v1/packs"), rul(client, "soon")
    assert (pack["status"], pack["replace_soon"], pack["flags"], pack["soh"]) == (
        "ok",
        True,
        ["frozen"],
        limiting["soh"],
    )
    assert str(datetime.now(UTC).date()) <= pack["eol_date_median"] <= limiting["eol_date"]["median"]


def test_cells_are_retired_together_or_not_at_all(client, fleet):
    def retire(*cell_ids, **body):
        return client.post("/v1/retirements", json={"cell_ids": cell_ids, **body})

    assert "nobody" in problem(retire("ended", "nobody"), 404)
    assert ok(retire("ended", "soon", "ended"))["cell_ids"] == listed(client, status="retired", sort="cell_id")
    assert ok(retire("well", "soon", retired=False))["cell_ids"] == ["soon"]
    assert listed(client, status="retired") == ["ended"]


def test_a_limited_key_sees_only_its_cohorts(client, database):
    for cohort_id in ("ours", "theirs"):
        make_cohort(client, cohort_id, lead_time_cycles=1000)
        post(client, f"{cohort_id}-1", [reading | {"pack_id": "shared"} for reading in recent(10)], cohort_id)
        post(client, f"{cohort_id}-2", [reading | {"pack_id": cohort_id} for reading in recent(10)], cohort_id)
    with database.begin() as connection:
        _, secret = create_key(connection, "site", [Scope.ADMIN], frozenset({"ours"}))
    client.headers["Authorization"] = f"Bearer {secret}"
    for path in ("cells", "cells?sort=cell_id", "events", "packs", "packs/shared", "overview", "exports/cells"):
        answer = client.get(f"/v1/{path}").text
        assert ("ours" in answer, "theirs" in answer) == (True, False), path
    assert ok(client.get("/v1/packs/shared"))["cells"] == 1
    problem(client.get("/v1/packs/theirs"), 404)
    problem(client.post("/v1/retirements", json={"cell_ids": ["ours-1", "theirs-1"]}), 403)
