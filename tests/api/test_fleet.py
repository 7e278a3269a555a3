from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from app.api.planning import plan as planning
from tests.api.calls import fading, log, make_cohort, ok, post, problem, rows, rul


@pytest.fixture
def fleet(client):
    """Named in order of urgency, and created in another."""
    make_cohort(client)
    for cell_id, count in (("4-young", 30), ("1-ended", 220), ("5-new", 1), ("2-old", 180), ("3-middle", 100)):
        post(client, cell_id, fading(count, timed=True))
    post(client, "6-retired", fading(190, timed=True))
    ok(client.put("/v1/cells/6-retired", json={"cohort_id": "fleet", "pack_id": "pack"}))
    ok(client.put("/v1/cells/6-retired/retirement"))
    for cell_id in ("2-old", "3-middle"):
        ok(client.put(f"/v1/cells/{cell_id}", json={"cohort_id": "fleet", "pack_id": "pack"}))


def listed(client, **params):
    return "".join(row["cell_id"][0] for row in rows(client, "/v1/cells", **params))


def test_the_fleet_is_sorted_paged_and_filtered(client, fleet):
    make_cohort(client, "other")
    post(client, "7-untimed", fading(2), "other")
    assert listed(client, cohort_id="fleet", sort="rul", limit=2) == "123456"
    assert listed(client, sort="cell_id", limit=3) == "1234567"
    assert listed(client, cohort_id="fleet", sort="soh", limit=4) == "162345"
    assert listed(client, status="ok") == "234"
    assert listed(client, pack_id="pack") == "236"
    assert listed(client, search="MID") == "3"
    assert listed(client, silent_for_hours=24) == "2345"


@pytest.mark.parametrize("deadline", [{"within": 60}, {"within": 130}, {"by": "2024-02-22"}, {"by": "2024-01-30"}])
def test_the_probability_filter_agrees_with_each_cells_probability(client, fleet, deadline):
    everyone = rows(client, "/v1/cells", **deadline)
    for row in everyone:
        alone = ok(client.get(f"/v1/cells/{row['cell_id']}/rul/probability", params=deadline))
        assert row["probability"] == alone["probability"]
    for least in (0.03, 0.5, 0.93):
        likely = [row for row in everyone if (row["probability"] or 0) >= least]
        assert rows(client, "/v1/cells", min_probability=least, **deadline) == likely


def test_the_summary_counts_statuses_and_spreads_health(client, fleet):
    summary = ok(client.get("/v1/cohorts/fleet/summary"))
    counts = [summary[name] for name in ("cells", "ok", "end_of_life", "warming_up", "retired", "silent")]
    assert counts == [6, 3, 1, 1, 1, 4]
    assert summary["soh_median"] == rul(client, "3-middle")["soh"]
    assert sum(bin["cells"] for bin in summary["soh_histogram"]) == 5


def test_an_empty_cohort_has_an_empty_summary_plan_and_record(client):
    make_cohort(client)
    assert ok(client.get("/v1/cohorts/fleet/summary"))["soh_median"] is None
    assert {period["spares"] for period in ok(client.get("/v1/cohorts/fleet/plan"))["periods"]} == {0}
    assert ok(client.get("/v1/cohorts/fleet/accuracy"))["count"] == 0
    assert ok(client.post("/v1/cohorts/fleet/learn"))["models"] == []


def test_the_plan_by_month_adds_up_the_cells_probabilities(client, fleet):
    plan = ok(client.get("/v1/cohorts/fleet/plan"))
    assert (plan["as_of"], plan["cells"], plan["end_of_life"], plan["warming_up"]) == ("2024-02-25", 3, 1, 1)
    assert [period["month"] for period in plan["periods"]][::11] == ["2024-02", "2025-01"]
    by_april = sum(row["probability"] for row in rows(client, "/v1/cells", status="ok", by="2024-03-31"))
    assert plan["periods"][1]["cumulative_expected"] == pytest.approx(by_april, abs=0.01)
    assert sum(period["expected"] for period in plan["periods"][:2]) == pytest.approx(by_april, abs=0.02)
    later = ok(client.get("/v1/cohorts/fleet/plan", params={"as_of": "2024-03-09"}))["periods"][0]
    assert (later["month"], later["expected"]) == ("2024-03", pytest.approx(by_april, abs=0.01))


def test_the_plan_allows_for_an_error_that_cells_share(client, monkeypatch):
    make_cohort(client)
    batch = [
        {"cell_id": f"c{n}", "cohort_id": "fleet", **r} for n in range(100) for r in fading(20, fade=0.008, seed=n)
    ]
    ok(client.post("/v1/measurements", json={"measurements": batch}))
    assert ok(client.get("/v1/cohorts/fleet/plan"))["periods"][0]["month"] is None

    def first_period(**params):
        query = {"span": rul(client, "c0")["rul"]["median"], **params}
        return ok(client.get("/v1/cohorts/fleet/plan", params=query))["periods"][0]

    period = first_period()
    independent_width = 2 * 1.645 * np.sqrt(100 * 0.25)
    assert period["upper"] - period["lower"] > 2 * independent_width
    assert period["expected"] < first_period(confidence=0.7)["spares"] < period["spares"] <= 100
    monkeypatch.setattr(planning, "MOST_CELLS", 20)
    assert first_period()["expected"] == pytest.approx(period["expected"], abs=1)


def test_a_pack_lasts_as_long_as_its_weakest_cell(client, fleet):
    pack = ok(client.get("/v1/packs/pack"))
    assert (pack["cells"], pack["limiting_cell_id"], pack["status"]) == (2, "2-old", "ok")
    weakest = rul(client, "2-old")["rul"]
    assert all(0.8 * weakest[bound] < pack["rul"][bound] <= weakest[bound] for bound in ("lower", "median", "upper"))
    assert rows(client, "/v1/packs", cohort_id="fleet")[0]["rul_median"] == pack["rul"]["median"]
    for cell_id, status, median in (("5-new", "warming_up", None), ("1-ended", "end_of_life", 0)):
        ok(client.put(f"/v1/cells/{cell_id}", json={"cohort_id": "fleet", "pack_id": "pack"}))
        pack = ok(client.get("/v1/packs/pack"))
        assert (pack["status"], pack["rul"]["median"]) == (status, median)
    problem(client.get("/v1/packs/nothing"), 404, "unknown_pack")


def test_a_cell_that_reports_now_is_not_silent(client):
    make_cohort(client)
    post(client, "cell", [{"cycle": 1, "capacity_ah": 2, "measured_at": str(datetime.now(UTC) - timedelta(hours=5))}])
    assert (listed(client, silent_for_hours=4), listed(client, silent_for_hours=6)) == ("c", "")


def test_deleting_frees_the_id(client, fleet):
    ok(client.delete("/v1/cells/2-old"))
    post(client, "2-old", fading(3, seed=9))
    assert len(log(client, "2-old")) == 3
    assert "with_cells" in problem(client.delete("/v1/cohorts/fleet"), 409)
    ok(client.delete("/v1/cohorts/fleet", params={"with_cells": True}))
    assert rows(client, "/v1/cells") == rows(client, "/v1/events") == rows(client, "/v1/cohorts") == []
