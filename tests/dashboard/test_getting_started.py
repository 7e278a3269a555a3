"""From an empty service to a fleet, with keys required."""

import gzip
import json
import shlex

import pytest
from playwright.sync_api import expect

from app.storage.keys import Scope, create_key, revoke_key
from tests.api.calls import log, make_cohort, ok
from tests.conftest import ADMIN_KEY
from tests.dashboard.pages import card, cell_names, downloaded, drop, go, skip_ahead_until, visit


@pytest.fixture
def no_auth():
    return False


@pytest.fixture
def api(api):
    api.headers["Authorization"] = f"Bearer {ADMIN_KEY}"
    return api


def sign_in(page, key):
    page.get_by_label("API key").fill(key)
    page.get_by_label("API key").press("Enter")


def test_signing_in_keeps_the_shared_link_and_puts_the_key_in_no_url(page, fleet):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    go(page, "#/cohorts/fleet?status=replace_soon")
    sign_in(page, "not-a-key")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    sign_in(page, "ключ")
    expect(page.get_by_role("alert")).to_contain_text("only ASCII")
    sign_in(page, f" {ADMIN_KEY} ")
    expect(cell_names(page)).to_have_text(["soon"])
    assert "soon" in downloaded(page)[1]
    assert page.evaluate("Object.values(localStorage)") == []

    page.reload()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert page.evaluate("sessionStorage.length") == 0
    assert [url for url in [*urls, page.url] if ADMIN_KEY in url] == []


def test_a_read_key_cannot_save_and_is_signed_out_once_revoked(page, api, database):
    make_cohort(api)
    with database.begin() as connection:
        key_id, secret = create_key(connection, "planner", [Scope.READ])
    go(page, "#/cohorts/fleet/settings")
    sign_in(page, secret)
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("needs a key with the scope 'admin'")

    with database.begin() as connection:
        revoke_key(connection, key_id)
    skip_ahead_until(page, page.get_by_role("heading", name="Sign in"))
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")


def test_an_empty_service_takes_a_dropped_file(page, api):
    rows = [f"{cell},{cycle},{2 - 0.004 * cycle:.3f}" for cell in "AB" for cycle in range(1, 11)]
    go(page)
    sign_in(page, ADMIN_KEY)
    expect(page.get_by_role("heading", name="Welcome to Cellspan")).to_be_visible()
    drop(page, "line 4.csv", "\n".join(["cell_id,cycle,capacity_ah", *rows, "B,11,99"]))
    expect(page.get_by_label("Name")).to_have_value("line 4")
    page.get_by_label("Rated capacity").fill("2")
    page.get_by_label("Lead time (cycles)").fill("25")
    page.get_by_role("button", name="Create and check the file").click()

    expect(card(page, "File")).to_contain_text("20 readings ready to import. 1 row will be left out.")
    expect(page.get_by_role("table", name="Left out").get_by_role("rowheader")).to_have_text(["22"])
    assert ok(api.get("/v1/cells"))["data"] == []
    page.get_by_role("button", name="Import 20 readings").click()
    page.get_by_role("link", name="See the fleet").click()
    expect(cell_names(page)).to_have_count(2)
    assert ok(api.get("/v1/cohorts/line 4"))["lead_time_cycles"] == 25


def test_an_ambiguous_file_asks_for_the_option_that_settles_it(page, api):
    make_cohort(api)
    go(page, "#/cohorts/fleet")
    sign_in(page, ADMIN_KEY)
    text = b"cycle,capacity_ah,date\n1,2.0,01/02/2024\n2,1.99,02/03/2024\n3,1.98,03/04/2024\n"
    page.get_by_label("File of readings").set_input_files({"name": "B7.csv", "mimeType": "text/csv", "buffer": text})
    expect(page.get_by_role("alert")).to_contain_text("date_order")
    page.get_by_label("Date order").select_option("dmy")
    page.get_by_role("button", name="Check again").click()
    expect(card(page, "File")).to_contain_text("All rows are of “B7”")

    page.get_by_text("Change how the file is read").click()
    page.get_by_label("Cell, if the file names none").fill("B8")
    expect(page.get_by_role("button", name="Import 3 readings")).to_be_disabled()
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Import 3 readings").click()
    expect(card(page, "File")).to_contain_text("Imported 3 readings.")
    assert log(api, "B8")[0]["measured_at"].startswith("2024-02-01")


def test_the_forms_lose_no_setting(page, api):
    before = make_cohort(api, method="pf", eol_capacity_ah=1.5)
    go(page, "#/new")
    sign_in(page, ADMIN_KEY)
    page.get_by_label("Name").fill("fleet")
    page.get_by_label("Rated capacity").fill("9")
    page.get_by_role("button", name="Create the cohort").click()
    expect(page.get_by_role("alert")).to_contain_text("There is already a cohort")

    go(page, "#/cohorts/fleet/settings")
    page.get_by_label("Lead time (days)").fill("30")
    page.get_by_label("Cycle life").fill("3000")
    page.get_by_label("Health promised").fill("70")
    page.get_by_label("For years").fill("8")
    with page.expect_request(lambda request: request.method == "PATCH") as saving:
        page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.")).to_be_visible()
    changes = {"lead_time_days": 30, "rated_cycle_life": 3000, "warranty_soh": 0.7, "warranty_years": 8}
    assert saving.value.post_data_json == changes
    assert ok(api.get("/v1/cohorts/fleet")) == before | changes


def test_a_cohort_rated_in_kwh_takes_gzipped_energies_and_samples(page, api):
    def choose(name, *lines):
        file = {"name": name, "mimeType": "application/gzip", "buffer": gzip.compress("\n".join(lines).encode())}
        page.get_by_label("File of readings").set_input_files(file)

    go(page)
    sign_in(page, ADMIN_KEY)
    choose("rack.csv.gz", "cycle,energy_kwh", "1,5.1", "50,5.05", "100,5.0")
    page.get_by_label("Cells are rated in").select_option("energy")
    page.get_by_label("Rated energy").fill("5.12")
    page.get_by_label("Nominal voltage").fill("51.2")
    page.get_by_label("End of life (% of rated)").fill("70")
    page.get_by_role("button", name="Create and check the file").click()
    expect(card(page, "File")).to_contain_text("Column “energy_kwh”, in kWh")
    page.get_by_role("button", name="Import 3 readings").click()
    expect(card(page, "File")).to_contain_text("Imported 3 readings.")
    cohort = ok(api.get("/v1/cohorts/rack"))
    assert [cohort[name] for name in ("rated_capacity_ah", "eol_capacity_ah", "rated_energy_wh")] == [100, 70, 5120]

    choose("raw.csv.gz", "measured_at,current_a,soc_percent", "2024-01-01T00:00Z,20,40", "2024-01-01T00:03Z,20,41")
    expect(page.get_by_role("button", name="Import 2 samples")).to_be_visible()
    visit(page, "cells/rack")
    expect(card(page, "Latest reading")).to_contain_text("5 kWh")


def test_each_command_on_the_first_page_works(page, api):
    go(page)
    sign_in(page, ADMIN_KEY)
    commands = page.locator("pre", has_text="curl")
    expect(commands).to_have_count(3)
    for command in commands.all_inner_texts():
        _, _, verb, url, *_, body = shlex.split(command)
        ok(api.request(verb, url, json=json.loads(body)))
    assert log(api, "cell-1")[0]["soh_percent"] == 98.5
    assert ok(api.get("/v1/cells/cell-2"))["cohort_id"] == "my-fleet"


def test_a_key_is_made_shown_once_and_revoked(page, api):
    make_cohort(api)
    make_cohort(api, "other")
    go(page, "#/keys")
    sign_in(page, ADMIN_KEY)
    page.get_by_label("Name").fill("planner")
    page.get_by_role("button", name="Create the key").click()
    expect(page.get_by_role("alert")).to_contain_text("Tick at least one")
    page.get_by_label("see forecasts").check()
    page.get_by_label("other", exact=True).check()
    page.get_by_role("button", name="Create the key").click()
    its_own = {"Authorization": f"Bearer {page.get_by_label('Secret').inner_text()}"}
    assert [row["cohort_id"] for row in ok(api.get("/v1/cohorts", headers=its_own))["data"]] == ["other"]

    visit(page, "webhooks")
    visit(page, "keys")
    expect(page.get_by_label("Secret")).to_have_count(0)
    row = page.get_by_role("row", name="planner")
    row.get_by_role("button", name="Revoke").click()
    expect(row.get_by_role("button")).to_have_text("Revoke for good?")
    assert api.get("/v1/cohorts", headers=its_own).is_success
    row.get_by_role("button").click()
    expect(row).to_contain_text("Revoked")
    assert api.get("/v1/cohorts", headers=its_own).status_code == 401


def test_the_api_reference_makes_a_call(page, api):
    # Drawing every operation takes Swagger UI seconds, and one shows where its calls go.
    document = ok(api.get("/openapi.json"))
    shortened = document | {"paths": {"/healthz": document["paths"]["/healthz"]}}
    page.route(f"{api.base_url}openapi.json", lambda route: route.fulfill(json=shortened))
    go(page, "docs")
    operation = page.locator(".opblock", has=page.locator('[data-path="/healthz"]'))
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    expect(operation.locator(".live-responses-table .response .response-col_status")).to_have_text("200")
