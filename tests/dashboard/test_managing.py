"""Changing things: retirements, a cell's details, swaps and webhooks."""

from contextlib import closing

from playwright.sync_api import expect
from standardwebhooks import Webhook

from tests.api.calls import ok, rows, rul
from tests.dashboard.pages import card, visit
from tests.operations.alerts.receiver import Receiver


def test_several_cells_are_retired_and_one_is_returned_from_its_page(page, api, fleet):
    visit(page, "cohorts/fleet")
    page.get_by_role("button", name="Select").click()
    page.get_by_label("Select ended").check()
    page.get_by_role("group", name="Status").get_by_role("link", name="Replace soon").click()
    expect(page.get_by_label("Select ended")).to_have_count(0)
    page.get_by_label("All on this page").check()
    page.get_by_role("button", name="Retire").click()
    expect(card(page, "Cells")).to_contain_text("2 cells retired.")
    assert {row["cell_id"] for row in rows(api, "/v1/cells", status="retired")} == {"ended", "soon", "retired"}

    visit(page, "cells/ended")
    page.get_by_role("button", name="Return to service").click()
    expect(page.get_by_role("button", name="Retire")).to_be_visible()
    assert rul(api, "ended")["status"] == "end_of_life"


def test_a_cells_details_are_saved_and_it_is_swapped(page, api, fleet):
    before = ok(api.patch("/v1/cells/soon", json={"conditions": {"lot": "007", "old": 1}, "eol_capacity_ah": 1.5}))
    visit(page, "cells/soon/settings")
    page.get_by_label("Commissioned on").fill("2023-05-01")
    page.get_by_label("Remove condition 2").click()
    page.get_by_role("button", name="Add a condition").click()
    page.get_by_label("Name of condition 2").fill("charge rate")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("both a name and a value")
    page.get_by_label("Value of condition 2").fill("1.5")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Saved.")).to_be_visible()
    changes = {"commissioned_at": "2023-05-01T00:00:00Z", "conditions": {"lot": "007", "charge rate": 1.5}}
    assert ok(api.get("/v1/cells/soon")) == before | changes

    page.get_by_role("button", name="Declare the swap").click()
    page.get_by_role("button", name="cannot be undone").click()
    expect(card(page, "Declare a swap").get_by_role("link")).to_have_text("soon~1")
    assert (rul(api, "soon")["age"], rul(api, "soon~1")["status"]) == (None, "retired")


def test_a_webhook_is_added_tested_paused_and_deleted(page, api):
    with closing(Receiver()) as receiver:
        visit(page, "webhooks")
        page.get_by_label("Address").fill(receiver.url)
        page.get_by_label("Knee").uncheck()
        page.get_by_role("button", name="Add the webhook").click()
        secret = page.get_by_label("Secret").inner_text()
        [webhook] = rows(api, "/v1/webhooks")
        assert {"fast_fade", "knee", "outlier"} & set(webhook["types"]) == {"fast_fade"}
        page.get_by_role("button", name="Send a test").click()
        expect(page.get_by_text("The test was delivered.")).to_be_visible()

        page.get_by_role("link", name=receiver.url).click()
        expect(card(page, "Delivery log")).to_be_visible()
        assert Webhook(secret).verify(receiver.calls[0].body, receiver.calls[0].headers)["type"] == "test"
        expect(page.locator("main")).not_to_contain_text(secret)
        receiver.status = 500
        page.get_by_role("button", name="Send a test").click()
        expect(page.get_by_role("alert")).to_contain_text("500")
        expect(card(page, "Delivery log").locator(".badge")).to_have_text(["Failed", "Delivered"])

    page.get_by_role("button", name="Pause", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Paused")
    page.get_by_role("button", name="Delete").dblclick()
    page.get_by_role("button", name="Delete with its log?").click()
    expect(page.get_by_text("Nobody is told yet")).to_be_visible()
