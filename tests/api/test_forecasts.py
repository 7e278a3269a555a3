from datetime import date, timedelta

import numpy as np
import pytest

from tests.api.calls import START, events, fading, log, make_cohort, ok, outcome, post, post_singly, problem, rows, rul
from tests.shared_data import fleet_readings


def test_b0005_cycle_by_cycle(client):
    make_cohort(client, eol_capacity_ah=1.42)
    answers = post_singly(client, "B0005", fleet_readings("nasa")["B0005"][:125])
    assert [answer["status"] for answer in answers[:3]] == ["warming_up", "warming_up", "ok"]
    at_80 = answers[79]
    assert (at_80["cycle"], at_80["basis"], at_80["capacity_ah"]) == (80, "cold_start", pytest.approx(1.565, abs=1e-3))
    assert at_80["rul"]["lower"] < 116 - 80 < at_80["rul"]["upper"]
    assert at_80["eol_date"]["lower"] <= at_80["eol_date"]["median"] <= at_80["eol_date"]["upper"]
    assert {20, 31, 48, 90} <= {event["cycle"] for event in events(client, "B0005", type="regeneration")}
    assert answers[-1]["status"] == "end_of_life"
    assert [event["cycle"] for event in events(client, "B0005", type="end_of_life")] == [pytest.approx(116, abs=1)]


def test_rul_is_an_object_at_every_stage(client):
    make_cohort(client)
    ok(client.put("/v1/cells/cell", json={"cohort_id": "fleet"}))
    empty = rul(client, "cell")
    assert (empty["status"], empty["cycle"], empty["soh"], empty["eol_date"]) == ("warming_up", None, None, None)
    assert empty["rul"] == {"unit": "cycles", "level": 0.9, "lower": None, "median": None, "upper": None}
    post(client, "cell", fading(250))
    assert rul(client, "cell")["rul"] == {"unit": "cycles", "level": 0.9, "lower": 0, "median": 0, "upper": 0}
    assert rul(client, "cell")["end_of_life_age"] == pytest.approx(200, abs=3)


def test_a_post_answers_what_a_read_gives(client):
    make_cohort(client)
    answer = post_singly(client, "cell", fading(12, timed=True))[-1]
    assert answer.pop("warnings") == []
    assert answer == rul(client, "cell")


def test_intervals_nest_at_any_level_and_agree_with_probabilities(client):
    make_cohort(client)
    post(client, "cell", fading(100))
    intervals = [rul(client, "cell", level=level)["rul"] for level in (0.2, 0.5, 0.83, 0.9, 0.99)]
    assert (np.diff([interval["lower"] for interval in intervals]) < 0).all()
    assert (np.diff([interval["upper"] for interval in intervals]) > 0).all()
    for interval in intervals:
        risk = ok(client.get("/v1/cells/cell/rul/probability", params={"within": interval["lower"]}))
        assert risk["probability"] == pytest.approx((1 - interval["level"]) / 2, abs=1e-3)
    quantiles = ok(client.get("/v1/cells/cell/rul/distribution"))["quantiles"]
    assert {"probability": 0.05, "rul": intervals[3]["lower"]} in quantiles
    for level in (0, 1, "nan", "high"):
        assert "level" in problem(client.get("/v1/cells/cell/rul", params={"level": level}), 422)


def test_dates_follow_from_the_pace_of_use(client):
    make_cohort(client)
    post(client, "cell", fading(100, timed=True))
    forecast = rul(client, "cell")
    median = (START + timedelta(hours=6 * (100 + forecast["rul"]["median"]))).date()
    assert date.fromisoformat(forecast["eol_date"]["median"]) == median
    chances = [
        ok(client.get("/v1/cells/cell/rul/probability", params={"by": str(day)}))["probability"]
        for day in (median - timedelta(days=1), median)
    ]
    assert chances[0] < 0.5 <= chances[1]
    post(client, "cell", fading(300, timed=True)[100:])
    assert abs(date.fromisoformat(rul(client, "cell")["eol_date"]["median"]) - date(2024, 2, 20)).days <= 1


def test_a_constant_series_has_a_long_life(client):
    make_cohort(client)
    post(client, "cell", [{"cycle": cycle, "capacity_ah": 1.95} for cycle in range(1, 201)])
    median = rul(client, "cell")["rul"]["median"]
    assert median is None or median > 500
    assert events(client, "cell") == []


def test_past_the_horizon_a_bound_is_null(client):
    make_cohort(client, params={"horizon": 20})
    post(client, "cell", fading(50, fade=0.0005, timed=True))
    forecast = rul(client, "cell")
    assert (forecast["status"], forecast["rul"]["median"], forecast["eol_date"]["median"]) == ("ok", None, None)
    assert all(point["lower_ah"] > 1.6 for point in ok(client.get("/v1/cells/cell/band"))["projected"])


def test_the_band_meets_the_threshold_at_the_bounds(client):
    make_cohort(client)
    post(client, "cell", fading(100))
    band, interval = ok(client.get("/v1/cells/cell/band")), rul(client, "cell")["rul"]
    assert band["past"][-1] == {"age": 100, "health_ah": pytest.approx(1.8, abs=0.005)}
    ages = [point["age"] for point in band["projected"]]
    for bound in ("lower", "median", "upper"):
        curve = [point[f"{bound}_ah"] for point in band["projected"]]
        assert curve[0] == pytest.approx(band["past"][-1]["health_ah"], abs=1e-9 if bound == "median" else 0.03)
        assert np.interp(100 + interval[bound], ages, curve) == pytest.approx(1.6, abs=1e-3)


def test_history_is_kept_as_issued_and_thins_with_age(client):
    make_cohort(client)
    readings = fading(1030, fade=0.0002)
    issued = post_singly(client, "cell", readings[:6])
    post(client, "cell", [{"cycle": 4, "capacity_ah": 1.97}], on_conflict="replace")
    post(client, "cell", readings[6:1000])
    post_singly(client, "cell", readings[1000:])
    history = rows(client, "/v1/cells/cell/rul/history", limit=3)
    assert [(row["cycle"], row["rul_median"]) for row in history[:4]] == [
        (answer["cycle"], answer["rul"]["median"]) for answer in issued[2:]
    ]
    assert 3 <= len(history[4:]) <= 5


@pytest.mark.parametrize("settings", [{"method": "pf"}, {"eol_capacity_ah": 1.85}, {"rated_capacity_ah": 2.1}])
def test_changed_settings_replay_the_cell(client, settings):
    make_cohort(client, "always", **settings)
    post(client, "expected", fading(100), "always")
    for name in ("cell", "cohort"):
        make_cohort(client, name)
        post(client, name, fading(100), name)
    before = outcome(client, "cell")
    ok(client.put("/v1/cells/cell", json={"cohort_id": "cell", **settings}))
    make_cohort(client, "cohort", **settings)
    assert outcome(client, "cell") == outcome(client, "cohort") == outcome(client, "expected") != before
    ok(client.put("/v1/cells/cell", json={"cohort_id": "cell"}))
    assert outcome(client, "cell") == before


@pytest.mark.parametrize(
    "damage", ["''", "'\\x00'", "substr(state, 1, 500)", "set_bit(state, 9000, 1 - get_bit(state, 9000))"]
)
def test_a_damaged_state_is_rebuilt_from_the_log(client, database, damage):
    make_cohort(client)
    post(client, "damaged", fading(30)[:29])
    with database.begin() as connection:
        connection.exec_driver_sql(f"UPDATE states SET state = {damage}")
    post(client, "damaged", fading(30)[29:])
    post(client, "sound", fading(30))
    assert outcome(client, "damaged") == outcome(client, "sound")


def test_an_in_order_reading_never_reads_the_log_and_its_state_is_small(client, database, monkeypatch):
    make_cohort(client)
    post(client, "cell", fading(100, timed=True)[:98])
    monkeypatch.delattr("app.storage.measurements.read_logs")
    post_singly(client, "cell", fading(100, timed=True)[98:])
    assert len(log(client, "cell")) == 100
    with database.connect() as connection:
        assert connection.exec_driver_sql("SELECT length(state) FROM states").scalar_one() <= 5000
