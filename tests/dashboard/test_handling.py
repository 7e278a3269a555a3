"""Keyboard, phone width, live refresh and outages."""

import re

from playwright.sync_api import expect

from tests.api.calls import fading, post
from tests.dashboard.fleets import CELLS
from tests.dashboard.pages import TABS, card, cell_names, go, skip_ahead_until, visit


def tab_to(page, target):
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("(element) => element === document.activeElement"):
            return
    raise AssertionError(f"Tab never reached {target}")


def test_the_keyboard_alone_finds_a_cell_and_reads_its_chart(page, fleet):
    visit(page, "cohorts/fleet")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()
    tab_to(page, page.get_by_label("Search cells"))
    page.keyboard.type("you")
    expect(cell_names(page)).to_have_text(["young"])
    tab_to(page, cell_names(page).get_by_role("link"))
    page.keyboard.press("Enter")

    chart = page.get_by_role("group", name="Capacity against age")
    expect(chart.locator("canvas")).to_be_visible()
    tab_to(page, chart)
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    expect(chart.get_by_role("status")).to_contain_text(
        f"Cycle 2Reading {fading(30, fade=0.001)[1]['capacity_ah']:.4g} Ah"
    )
    page.go_back()
    expect(page.get_by_label("Search cells")).to_have_value("you")


def test_every_view_fits_a_phone(page, fleet):
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    too_wide = """() => [document.documentElement, ...document.querySelectorAll(".table-frame")]
        .filter((element) => element.scrollWidth > element.clientWidth).length"""
    others = ["cells/soon/settings", "", "new", "keys", "webhooks", "report"]
    for place in [*(f"cohorts/fleet{tab}" for tab in TABS), "cohorts/fleet?within=9", "cells/soon", *others]:
        visit(page, place)
        assert page.evaluate(too_wide) == 0, place
    visit(page, "cohorts/fleet")
    expect(page.get_by_role("row", name="young").locator(".health")).to_be_visible()


def test_chart_labels_keep_their_size_on_a_dense_screen(browser, api):
    page = browser.new_page(device_scale_factor=2)
    page.goto(str(api.base_url))
    font = page.evaluate("""async () => {
        const { createPlot } = await import("./static/charts/plot.js");
        const axis = { range: [0, 1], format: String };
        return createPlot(document.body, { x: axis, y: axis, layers: [] }, () => {}).axes[0].font[0];
    }""")
    page.close()
    assert font.startswith("24px")


def test_live_refresh_leaves_focus_scroll_and_typing_alone(page, api, fleet):
    page.set_viewport_size({"width": 1440, "height": 500})
    visit(page, "cohorts/fleet")
    young = cell_names(page).get_by_role("link", name="young")
    young.focus()
    page.evaluate("scrollTo(0, 200)")
    post(api, "young", fading(30, fade=0.012, first=31))
    skip_ahead_until(page, page.get_by_role("row", name=re.compile("young End of life")))
    expect(cell_names(page)).to_have_text(["soon", "middling", "new", "ended", "young", "retired"])
    expect(young).to_be_focused()
    assert page.evaluate("scrollY") == 200

    visit(page, "cohorts/fleet/settings")
    page.get_by_label("Description").fill("Half a sen")
    api.put("/v1/cohorts/other", json={"rated_capacity_ah": 1})
    skip_ahead_until(page, page.locator("option", has_text="other"))
    expect(page.get_by_label("Description")).to_have_value("Half a sen")
    expect(page.get_by_label("Description")).to_be_focused()


def test_an_outage_is_shown_and_then_clears(page, fleet):
    page.route("**/v1/**", lambda route: route.abort())
    go(page, "#/cohorts/fleet")
    expect(page.get_by_role("alert")).to_contain_text("The service is not answering.")
    page.unroute("**/v1/**")
    skip_ahead_until(page, card(page, "Cells").get_by_role("table"))

    page.route("**/v1/**", lambda route: route.abort())
    skip_ahead_until(page, page.get_by_text("these figures may be old"))
    expect(cell_names(page)).to_have_text(CELLS)
    page.unroute("**/v1/**")
    skip_ahead_until(page, page.get_by_role("button", name="Live"))
