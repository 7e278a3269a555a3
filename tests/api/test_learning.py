import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from fastapi.testclient import TestClient

from app.api.learning import service
from app.operations import background
from app.prognostics.methods.auto import Auto
from tests.api.calls import events, fading, make_cohort, ok, outcome, post, post_singly, rows, rul


def kneed(life, seed=0, until=None):
    """Barely fades at first, so that its own past does not show how soon it ends."""
    readings = fading(until or life + 5, fade=0.05 / life, seed=seed)
    return [r | {"capacity_ah": round(r["capacity_ah"] - 0.35 * (r["cycle"] / life) ** 6, 5)} for r in readings]


def add_siblings(client, cohort_id="fleet", lives=(90, 100, 110)):
    for life in lives:
        post(client, f"{cohort_id}-{life}", kneed(life, seed=life), cohort_id)


def learn(client, cohort_id="fleet"):
    return ok(client.post(f"/v1/cohorts/{cohort_id}/learn"))


def version(client):
    return ok(client.get("/v1/cohorts/fleet"))["model_version"]


def review(database):
    with database.begin() as connection:
        connection.exec_driver_sql("UPDATE cohorts SET next_review_at = now()")
    while background.review_next(database):
        pass


@pytest.fixture
def quiet(start_service) -> TestClient:
    """A service whose background learner is not running, so that the test can take its part."""
    client = start_service()
    yield client
    client.app.state.engine.dispose()


def test_three_siblings_sharpen_a_forecast_and_other_cohorts_learn_nothing(client):
    for cohort_id in ("fleet", "other"):
        make_cohort(client, cohort_id)
        post(client, cohort_id, kneed(100, until=40), cohort_id)
    add_siblings(client)
    cold = rul(client, "fleet")
    (model,) = learn(client)["models"]
    taught = rul(client, "fleet")
    assert (model["cells"], model["finished_cells"], taught["basis"], taught["model_version"]) == (4, 3, "cohort", 1)
    assert abs(taught["rul"]["median"] - 60) < abs(cold["rul"]["median"] - 60) / 2
    assert rul(client, "other") == cold | {"cell_id": "other"}
    history = rows(client, "/v1/cells/fleet/rul/history")
    assert [(row["model_version"], row["rul_median"]) for row in history] == [
        (None, cold["rul"]["median"]),
        (1, taught["rul"]["median"]),
    ]


@pytest.mark.parametrize("method", ["auto", "pf", "nn_pf"])
def test_a_cell_is_the_same_whether_it_came_before_or_after_the_learning(client, method):
    make_cohort(client)
    add_siblings(client)
    for cell_id in ("before", "after"):
        ok(client.put(f"/v1/cells/{cell_id}", json={"cohort_id": "fleet", "method": method}))
    post(client, "before", kneed(100, until=40))
    learn(client)
    post(client, "after", kneed(100, until=40))
    assert outcome(client, "before") == outcome(client, "after")
    assert rul(client, "before")["basis"] == "cohort"


def test_learning_needs_no_replay_and_no_finished_cell(client, monkeypatch):
    make_cohort(client)
    for seed in range(5):
        post(client, f"cell-{seed}", fading(100, seed=seed))
    monkeypatch.delattr("app.storage.measurements.read_logs")
    assert learn(client)["models"][0]["finished_cells"] == 0
    assert rul(client, "cell-0")["basis"] == "cohort"


def test_a_doubtful_death_teaches_nothing(client):
    make_cohort(client)
    add_siblings(client)
    post(client, "unplugged", [*fading(30), *({"cycle": cycle, "capacity_ah": 0.6} for cycle in range(31, 40))])
    assert rul(client, "unplugged")["status"] == "end_of_life"
    assert learn(client)["models"][0]["cells"] == 3


def test_damaged_states_and_models_cost_no_reading_and_no_sibling(start_service, client, database, monkeypatch):
    make_cohort(client)
    add_siblings(client)
    learn(client)
    with database.begin() as connection:
        connection.exec_driver_sql("UPDATE states SET state = ''; UPDATE models SET arrays = substr(arrays, 1, 99)")
    monkeypatch.setattr("app.pipeline.setups._learned_setups", {})
    assert post_singly(client, "cell", fading(3))[-1]["basis"] == "cold_start"
    assert learn(client)["models"][0]["finished_cells"] == 3
    assert rul(client, "cell")["basis"] == "cohort"


def test_a_running_service_learns_by_itself(client):
    make_cohort(client)
    add_siblings(client)
    post(client, "cell", kneed(100, until=40))
    make_cohort(client, auto_learn=True)
    for _ in range(600):
        if rul(client, "cell")["basis"] == "cohort":
            break
        time.sleep(0.1)
    assert rul(client, "cell")["basis"] == "cohort"


def test_replicas_learn_once_for_each_gain_in_evidence(quiet, database):
    make_cohort(quiet, auto_learn=True)
    post(quiet, "cell", kneed(100, until=40))
    review(database)
    assert version(quiet) == 0
    for lives, expected in (((90, 100), 1), ((), 1), ((110,), 2)):
        add_siblings(quiet, lives=lives)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(review, [database] * 4))
        assert version(quiet) == expected
    assert [model["model_version"] for model in rows(quiet, "/v1/cohorts/fleet/models", limit=1)] == [2, 1]


@pytest.mark.parametrize("crashing", ["app.storage.models.add_models", "app.pipeline.refresh.update_cells"])
def test_learning_survives_a_crash(quiet, database, monkeypatch, crashing):
    make_cohort(quiet, auto_learn=True)
    add_siblings(quiet)
    post(quiet, "cell", kneed(100, until=40))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(crashing, lambda *_: 1 / 0)
        review(database)
    assert rul(quiet, "cell")["basis"] == "cold_start"
    review(database)
    assert (rul(quiet, "cell")["model_version"], version(quiet)) == (1, 1)


def test_readings_are_taken_while_the_cohort_learns(client, database, monkeypatch):
    make_cohort(client)
    add_siblings(client)
    started, posted, real_learn = Event(), Event(), Auto.learn

    def slow_learn(*arguments):
        started.set()
        assert posted.wait(60)
        return real_learn(*arguments)

    monkeypatch.setattr(Auto, "learn", slow_learn)
    with ThreadPoolExecutor(1) as pool:
        learning = pool.submit(service.learn_now, database, "fleet")
        assert started.wait(60)
        post(client, "newcomer", fading(5))
        post(client, "fleet-90", [{"cycle": 96, "capacity_ah": 1.43}])
        posted.set()
        learning.result()
    assert rul(client, "newcomer")["basis"] == "cohort"


def test_the_track_record_scores_the_forecasts_that_were_issued(client):
    make_cohort(client)
    readings = fading(45, fade=0.01)
    issued = [answer for answer in post_singly(client, "cell", readings) if answer["status"] == "ok"]
    post_singly(client, "still-alive", readings[:10])
    life = rul(client, "cell")["end_of_life_age"]
    ends = [
        [min((answer["cycle"] + answer["rul"][bound]) / life, 3) for bound in ("lower", "median", "upper")]
        for answer in issued
        if answer["cycle"] < life
    ]
    record = ok(client.get("/v1/cohorts/fleet/accuracy"))
    assert (record["count"], record["cells"]) == (len(ends), 1)
    assert record["error"] == pytest.approx(sum(abs(median - 1) for _, median, _ in ends) / len(ends), abs=1e-4)
    assert record["coverage"] == pytest.approx(sum(lower <= 1 <= upper for lower, _, upper in ends) / len(ends))
    assert sum(stage["count"] for stage in record["by_stage"]) == len(ends)
    assert {"level": 0.9, "coverage": record["coverage"]} in record["by_level"]


def test_a_cohort_in_which_nothing_changes_is_not_reviewed(quiet, database):
    make_cohort(quiet, "empty", auto_learn=True)
    assert not background.review_next(database)
    make_cohort(quiet, auto_learn=True)
    for reading in fading(2):
        post_singly(quiet, "cell", [reading])
        owed = []
        for _ in range(3):
            with database.begin() as connection:
                connection.exec_driver_sql("UPDATE cohorts SET next_review_at = now()")
            owed.append(background.review_next(database))
        assert owed == [True, True, False]


def test_a_standing_alert_and_the_status_agree_and_a_new_model_clears_both(client):
    def slowing(count, seed):
        readings = fading(count, fade=0, noise=0.0005, seed=seed)
        return [
            r | {"capacity_ah": r["capacity_ah"] - 0.01 * min(r["cycle"], 30) - 0.0005 * r["cycle"]} for r in readings
        ]

    make_cohort(client)
    post(client, "cell", slowing(28, 0))
    cold = rul(client, "cell")["rul"]["lower"]
    for seed in range(1, 7):
        post(client, f"sibling-{seed}", slowing(215, seed))
    ok(client.patch("/v1/cohorts/fleet", json={"lead_time_cycles": 100}))
    assert cold < 100
    assert (rul(client, "cell")["replace_soon"], len(events(client, "cell", type="replace_soon"))) == (True, 1)
    learn(client)
    assert 100 < rul(client, "cell")["rul"]["lower"] < 300  # within the margin that new readings must pass
    assert (rul(client, "cell")["replace_soon"], events(client, "cell", type="replace_soon")) == (False, [])
