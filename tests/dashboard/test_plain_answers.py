"""Places where a figure alone would mislead a new user, or leave them with no way on."""

import re

from playwright.sync_api import expect

from app.prognostics.flags import Flag
from tests.api.calls import at, fading, make_cohort, ok, post
from tests.dashboard.fleets import raise_flag
from tests.dashboard.pages import card, drop, visit


def test_a_stuck_sensor_gives_no_health_and_the_warranty_says_once_what_it_assumes(page, api, database):
    make_cohort(api, warranty_years=8)
    for cell_id in ("a", "b", "stuck"):
        post(api, cell_id, fading(20, timed=True))
    raise_flag(database, "stuck", Flag.FROZEN)
    visit(page, "cells/stuck")
    expect(card(page, "Health").locator("strong")).to_have_text("Unknown")
    page.set_viewport_size({"width": 375, "height": 750})
    visit(page, "cohorts/fleet/report")
    expect(page.get_by_role("row", name="stuck").locator(".health")).to_have_text("Unknown")
    expect(page.get_by_text("2 cells: No commissioning date")).to_be_visible()
    visit(page, "cohorts/fleet/warranty")
    expect(page.get_by_text("No commissioning date")).to_have_count(1)
    assert page.locator(".meter").first.bounding_box()["width"] > 150


def test_an_empty_cohort_can_go_by_dates_when_its_file_has_no_cycles(page, api):
    make_cohort(api)
    visit(page, "cohorts/fleet/import")
    drop(page, "bus.csv", "Date,Health %\n" + "".join(f"2024-0{month}-15,{99 - month}\n" for month in range(1, 7)))
    page.get_by_role("button", name="Count age in days").click()
    page.get_by_role("button", name="Import 6 readings").click()
    page.get_by_role("link", name="See the fleet").click()
    expect(page.get_by_role("columnheader", name="Days left")).to_contain_text("from last reading")


def test_a_lead_time_that_reaches_past_the_order_says_to_order_now(page, api):
    make_cohort(api, lead_time_days=3000)
    post(api, "slow", [row | {"measured_at": at(240 * row["cycle"])} for row in fading(60)])
    visit(page, "cohorts/fleet")
    expect(card(page, "Order for next quarter")).to_contain_text(re.compile("0 spares.*Order now for the 1 cell"))


def test_a_cell_shows_its_samples_before_they_make_a_reading(page, api):
    make_cohort(api)
    sample = {"cell_id": "car", "cohort_id": "fleet", "measured_at": at(0), "current_a": -2, "soc_percent": 81}
    ok(api.post("/v1/samples", json={"samples": [sample]}))
    visit(page, "cells/car")
    expect(page.locator("main")).to_contain_text(re.compile(r"Last sample .*: \u22122\sA, 81\s%.*discharge is over"))

    post(api, "car", [row | {"capacity_ah": row["capacity_ah"] - 0.14} for row in fading(8, fade=0.0001)])
    visit(page, "cells/car")
    expect(card(page, "Why this forecast").get_by_role("link", name="set the cycles")).to_be_visible()
    expect(page.get_by_role("group", name="Range").locator("[aria-current]")).to_have_text("So far")
