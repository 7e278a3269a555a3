"""Health on a date, the warranty that is judged by it, and the explanation of a forecast."""

from datetime import timedelta

import pytest

from app.prognostics.flags import Flag
from tests.api.calls import START, at, fading, make_cohort, ok, post, problem, rows, rul
from tests.api.test_attention import exported
from tests.dashboard.fleets import raise_flag


def health(client, cell_id="cell", **params):
    return client.get(f"/v1/cells/{cell_id}/health", params=params)


def warranty(client, **params):
    return {row["cell_id"]: row for row in rows(client, "/v1/cohorts/fleet/warranty/cells", **params)}


def test_health_meets_the_threshold_at_the_bounds_of_the_rul(client):
    make_cohort(client)
    post(client, "cell", fading(100, timed=True))
    for level in (0.5, 0.9):
        for bound in ("lower", "median", "upper"):
            age = 100 + rul(client, "cell", level=level)["rul"][bound]
            assert ok(health(client, age=age, level=level))["soh"][bound] == pytest.approx(0.8, abs=2e-4)
    by_age, by_date = ok(health(client, age=140)), ok(health(client, at="2024-02-04"))
    assert (by_date["age"], by_date["soh"], by_age["at"]) == (140, by_age["soh"], "2024-02-05")
    assert ok(health(client, at=at(6 * 140)))["soh"] == by_age["soh"]
    assert by_age["soh"]["lower"] < 0.86 < by_age["soh"]["upper"]
    point = ok(client.get("/v1/cells/cell/band"))["projected"][7]
    assert ok(health(client, age=point["age"]))["soh"]["lower"] == pytest.approx(point["lower_ah"] / 2, abs=1e-4)


def test_health_says_what_it_cannot_answer(client):
    make_cohort(client)
    post(client, "cell", fading(10))
    post(client, "new", fading(1))
    problem(health(client), 422, "invalid_value")
    problem(health(client, age=20, at="2030-01-01"), 422, "invalid_value")
    problem(health(client, at="soon"), 422)
    problem(health(client, age=9), 422, "in_the_past")
    problem(health(client, at="2030-01-01"), 422, "no_timestamps")
    assert ok(health(client, "new", age=50))["soh"] == {"level": 0.9, "lower": None, "median": None, "upper": None}


def test_each_cell_stands_with_its_warranty_as_its_health_says(client):
    make_cohort(client)
    problem(client.get("/v1/cohorts/fleet/warranty"), 409, "no_warranty")
    make_cohort(client, warranty_soh=0.8, warranty_cycles=60)
    fades = {"breached": (50, 0.01), "late-claim": (70, 0.008), "fell-after": (90, 0.005), "outlasted": (70, 0.001)}
    for cell_id, (count, fade) in (fades | {"risky": (40, 0.007), "safe": (55, 0.001), "new": (1, 0)}).items():
        post(client, cell_id, fading(count, fade=fade))
    listed = warranty(client, limit=2)
    assert list(listed)[:3] == ["breached", "late-claim", "risky"]
    standings = [row["standing"] for row in warranty(client, sort="cell_id").values()]
    assert standings == ["breached", "expired", "breached", "unknown", "expired", "covered", "covered"]
    ending = ok(client.get("/v1/cells/risky/rul/probability", params={"within": 20}))["probability"]
    assert listed["safe"]["probability"] < 0.05 < listed["risky"]["probability"] == pytest.approx(ending, abs=1e-3)
    total = ok(client.get("/v1/cohorts/fleet/warranty"))
    assert [total[name] for name in ("cells", "breached", "covered", "expired", "unknown")] == [7, 2, 2, 2, 1]
    assert total["claims"]["expected"] == pytest.approx(2 + ending + listed["safe"]["probability"], abs=0.01)
    assert 2 <= total["claims"]["lower"] <= total["claims"]["upper"] <= 4
    assert [row["cell_id"] for row in exported(client, "warranty", cohort_id="fleet")] == list(listed)
    problem(client.get("/v1/cohorts/fleet/warranty/cells", params={"cursor": "WzFd"}), 422, "invalid_cursor")


def test_the_warranty_ends_at_the_first_limit_counted_from_commissioning(client):
    make_cohort(client, warranty_soh=0.7, warranty_years=1, warranty_cycles=1000)
    for cell_id, timed in (("older", True), ("newer", True), ("untimed", False)):
        post(client, cell_id, fading(20, timed=timed))
    ok(client.patch("/v1/cells/older", json={"commissioned_at": str(START - timedelta(days=300))}))
    listed = warranty(client, sort="ends_on")
    ends = [(cell_id, row["ends_at_age"], row["ends_on"]) for cell_id, row in listed.items()]
    assert ends == [("older", 261, "2024-03-06"), ("newer", 1000, "2024-09-07"), ("untimed", 1000, None)]
    assert listed["older"]["probability"] < listed["newer"]["probability"]
    assert "warranty's years cannot be applied" in listed["untimed"]["note"]


def test_the_explanation_gives_the_figures_behind_a_forecast(client):
    make_cohort(client, rated_cycle_life=3000, rated_calendar_life_years=1, lead_time_days=30)
    post(client, "cell", fading(60, timed=True))
    post(client, "untimed", fading(60, fade=0.004))
    post(client, "ended", fading(60, fade=0.01))
    why, untimed = (ok(client.get(f"/v1/cells/{cell_id}/explanation")) for cell_id in ("cell", "untimed"))
    assert (why["rests_on"], why["datasheet_life"], why["lead_time_applies"]) == ("datasheet", 1461, True)
    assert (untimed["loss_per_year"], untimed["datasheet_life"], untimed["lead_time_applies"]) == (None, 3000, False)
    assert why["loss_per_year"] == pytest.approx(1.461, rel=0.2)
    assert why["sibling_loss_per_100_cycles"] == pytest.approx(0.2, rel=0.2)
    assert [flag["flag"] for flag in why["flags"]] == ["silent"]
    curves = [(each["cell_id"], each["ended"], each["points"][-1]["age"]) for each in why["siblings"]]
    assert curves == [("ended", True, 60), ("untimed", False, 60)]
    post(client, "noisy", fading(20, noise=0.03, timed=True))
    assert ok(client.get("/v1/cells/noisy/explanation"))["loss_per_year"] is None
    ok(client.post("/v1/cohorts/fleet/learn"))
    assert ok(client.get("/v1/cells/cell/explanation"))["rests_on"] == "finished_siblings"


def test_the_loss_a_year_follows_the_health_curve_and_not_its_last_months(client):
    make_cohort(client, age_unit="days")
    for cell_id, loss in (("fast", 0.05), ("usual", 0.02)):
        # Three years of monthly readings, the last few of which happen to lie level.
        healths = (0.99 - loss * min(month, 32) / 12 + 0.002 * (-1) ** month for month in range(36))
        post(client, cell_id, [{"measured_at": at(730 * n), "capacity_ah": 2 * soh} for n, soh in enumerate(healths)])
    why = ok(client.get("/v1/cells/fast/explanation"))
    assert (why["loss_per_year"], why["sibling_loss_per_year"]) == pytest.approx((0.05, 0.02), rel=0.15)


def test_a_cell_with_a_faulty_sensor_has_no_loss_and_no_place_in_the_range_of_health(client, database):
    make_cohort(client)
    post(client, "stuck", fading(60, fade=0.004, timed=True))
    raise_flag(database, "stuck", Flag.FROZEN)
    why = ok(client.get("/v1/cells/stuck/explanation"))
    assert why["loss_per_year"] is None
    assert "only estimates" in why["rests_on_text"]
    assert ok(client.get("/v1/cohorts/fleet/summary"))["soh_median"] is not None
    post(client, "sound", fading(20))
    assert ok(client.get("/v1/cohorts/fleet/summary"))["soh_p05"] == rul(client, "sound")["soh"]
