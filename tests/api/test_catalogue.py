from tests.api.calls import fading, make_cohort, ok, post, problem, rows, rul


def test_a_cohort_runs_a_method_as_published_and_the_catalogue_says_how(client):
    methods = {method["name"]: method for method in rows(client, "/v1/methods")}
    assert (methods["auto"]["published_defaults"], methods["pf"]["published_defaults"]["particles"]) == (None, 200)
    assert methods["pf"]["params"]["properties"]["particles"]["default"] == 500

    start = {"start": [1, -0.003, 0, 0]}
    refused = client.put("/v1/cohorts/fleet", json={"rated_capacity_ah": 2, "method": "pf", "params": start})
    assert "Add as_published" in problem(refused, 422, "invalid_params")
    make_cohort(client, method="pf", params=start | {"as_published": True})
    post(client, "cell", fading(30, fade=0.006))
    before = rul(client, "cell")["rul"]
    assert 25 < before["median"] < 55
    ok(client.post("/v1/cohorts/fleet/learn"))
    assert rul(client, "cell")["rul"] == before
