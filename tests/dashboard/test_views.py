"""The views show what the API says."""

import csv
import re
from datetime import date
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.api.calls import at, fading, make_cohort, ok, post, rul
from tests.dashboard.fleets import CELLS
from tests.dashboard.pages import TABS, card, cell_names, downloaded, go, visit

MARKUP = "<img src=x onerror=alert(1)>"


def rests_on(api, cell_id):
    return ok(api.get(f"/v1/cells/{cell_id}/explanation"))["rests_on_text"]


def test_the_fleet_answers_the_three_questions(page, api, fleet):
    visit(page, "")
    overview = page.get_by_role("row", name="fleet")
    expect(overview.locator(".badge")).to_have_text(["1 end of life", "1 replace soon"])
    spares_in_overview = overview.get_by_text("spares").inner_text()
    overview.get_by_role("link", name="fleet").click()
    expect(page.get_by_role("complementary", name="Simulated data")).to_have_text("Simulated data: a test fleet.")
    expect(cell_names(page)).to_have_text(CELLS)
    expect(page.locator(".life-bar")).to_have_count(3)
    expect(card(page, "Needs attention today")).to_contain_text("2 cells, of 5 in service")
    months = ok(api.get("/v1/cohorts/fleet/plan"))["periods"]
    _, closing, *_ = (period for period in months if int(period["month"][5:]) % 3 == 0)
    assert spares_in_overview == f"{closing['spares'] + 1} spares"
    expect(card(page, "Order for next quarter")).to_contain_text(spares_in_overview)
    expect(card(page, "Order for next quarter")).to_contain_text(
        f"{date.fromisoformat(closing['month'] + '-01'):%b %Y}"
    )
    expect(card(page, "Can I believe this?")).to_contain_text("Finished cells scored1")

    page.get_by_role("link", name="Plan").first.click()
    page.get_by_label("Confidence").select_option("0.99")
    periods = ok(api.get("/v1/cohorts/fleet/plan", params={"confidence": 0.99}))["periods"]
    spares = page.get_by_role("table", name="Plan").locator("td:last-child")
    expect(spares).to_have_text([str(period["spares"] + 1) for period in periods])
    name, text = downloaded(page)
    assert (name, len(text.splitlines())) == ("fleet-plan.csv", 1 + len(periods))

    page.get_by_role("link", name="Track record").click()
    coverage = ok(api.get("/v1/cohorts/fleet/accuracy"))["coverage"]
    expect(card(page, "Coverage")).to_contain_text(f"{100 * coverage:.0f} %")
    page.get_by_role("link", name="Packs").click()
    expect(page.get_by_role("row", name="P1").get_by_role("link")).to_have_text(["P1", "soon"])
    expect(page.get_by_role("row", name="P1").locator(".badge")).to_have_text("Replace soon")
    expect(page.get_by_role("columnheader", name="End of life")).to_be_visible()


def test_filters_are_kept_in_the_link_and_in_the_download(page, fleet):
    visit(page, "cohorts/fleet")
    page.get_by_role("group", name="Status").get_by_role("link", name="OK 2").click()
    expect(cell_names(page)).to_have_text(["middling", "young"])
    page.get_by_label("Search cells").fill("DDL")
    expect(cell_names(page)).to_have_text(["middling"])
    assert page.url.endswith("#/cohorts/fleet?status=ok&search=DDL")

    page.reload()
    expect(cell_names(page)).to_have_text(["middling"])
    expect(page.get_by_label("Search cells")).to_have_value("DDL")
    name, text = downloaded(page)
    assert (name, [row["cell_id"] for row in csv.DictReader(text.splitlines())]) == ("fleet-cells.csv", ["middling"])

    page.get_by_label("Search cells").fill("nothing")
    page.get_by_role("link", name="Clear the filters").click()
    page.get_by_role("button", name="Filters").click()
    page.get_by_label("Ends within (cycles)").fill("15")
    page.get_by_label("With a chance of").select_option("0.5")
    expect(cell_names(page)).to_have_text(["soon", "ended"])


def test_the_fleet_is_fetched_a_page_at_a_time(page, api):
    make_cohort(api)
    names = [f"cell-{number:02}" for number in range(30)]
    readings = [{"cell_id": name, "cohort_id": "fleet", "cycle": 1, "capacity_ah": 2} for name in names]
    ok(api.post("/v1/measurements", json={"measurements": readings}))
    visit(page, "cohorts/fleet?sort=cell_id")
    expect(cell_names(page)).to_have_text(names[:25])
    page.get_by_role("link", name="Next").click()
    expect(cell_names(page)).to_have_text(names[25:])
    page.get_by_role("link", name="Previous").click()
    expect(cell_names(page)).to_have_text(names[:25])


def test_a_cell_shows_its_forecast_and_what_it_rests_on(page, api, fleet):
    visit(page, "cells/middling?level=0.8&within=60")
    bounds = rul(api, "middling", level=0.8)["rul"]
    shown = re.search(r"80\s% interval: (\d+)\W(\d+)", page.locator("main").inner_text()).groups()
    assert list(map(int, shown)) == pytest.approx([bounds["lower"], bounds["upper"]], abs=0.5)
    expect(card(page, "Why this forecast")).to_contain_text(rests_on(api, "middling"))
    chance = ok(api.get("/v1/cells/middling/rul/probability", params={"within": 60}))["probability"]
    assert int(re.search(r"\d+", page.get_by_label("Chance").filter(has_text="%").inner_text())[0]) == pytest.approx(
        100 * chance, abs=1
    )
    assert len(downloaded(page)[1].splitlines()) == 41

    post(api, "middling", [{"cycle": 41, "capacity_ah": 0.9}, *fading(3, fade=0.004, first=42)])
    ok(api.post("/v1/cohorts/fleet/learn"))
    page.reload()
    expect(card(page, "Why this forecast").locator(".legend")).to_have_text("SiblingsThis cell")
    expect(card(page, "Capacity and forecast").locator(".legend")).to_contain_text("Outlier")
    expect(page.locator("canvas")).to_have_count(4)

    for cell_id, words in [("ended", "How it aged"), ("new", rests_on(api, "new")), ("retired", "Left out of plans")]:
        visit(page, f"cells/{cell_id}")
        expect(page.locator("main")).to_contain_text(words)


def test_a_cohort_in_days_with_no_lead_time_and_a_cell_beyond_the_horizon(page, api):
    make_cohort(api, age_unit="days")
    post(api, "fading", [{"measured_at": at(720 * month), "capacity_ah": 2 - 0.02 * month} for month in range(12)])
    ok(api.put("/v1/cells/rising", json={"cohort_id": "fleet", "method": "ar"}))
    post(api, "rising", [{"measured_at": at(24 * day), "capacity_ah": 2 + 0.001 * day} for day in range(40)])
    assert (rul(api, "rising")["status"], rul(api, "rising")["rul"]["lower"]) == ("ok", None)

    visit(page, "cohorts/fleet")
    expect(card(page, "Needs attention today")).to_contain_text(re.compile(r"Next to end: fading.* days"))
    expect(page.get_by_role("row", name="rising")).to_contain_text("Beyond the forecast horizon")
    visit(page, "cells/rising")
    expect(page.locator("main")).to_contain_text("Beyond the forecast horizon")
    expect(page.locator("main")).not_to_contain_text(re.compile("NaN|null|undefined|Infinity"))


def test_names_stay_text_and_survive_links(page, api):
    cohort_id = "50% <b>off #1?"
    make_cohort(api, quote(cohort_id), description=MARKUP)
    post(api, MARKUP, [reading | {"pack_id": MARKUP} for reading in fading(60, fade=0.008)], cohort_id)
    visit(page, "report")
    expect(page.locator("main img")).to_have_count(0)
    for tab in reversed(TABS):
        visit(page, f"cohorts/{quote(cohort_id)}{tab}")
        expect(page.get_by_role("combobox", name="Cohort")).to_have_value(cohort_id)
        expect(page.locator("main img")).to_have_count(0)
    expect(cell_names(page)).to_have_text([MARKUP])
    cell_names(page).get_by_role("link").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} End of life")


def test_a_bad_link_says_what_is_wrong(page, fleet):
    for place, words in [
        ("cells/nobody", "There is no cell “nobody”."),
        ("cohorts/%E0%A4", "There is no cohort"),
        ("nowhere", "There is no page"),
        ("cohorts/fleet?cursor=stale", "This cursor is not one of this list."),
        ("cohorts/fleet/plan?confidence=7", "confidence: Input should be less than"),
    ]:
        visit(page, place)
        expect(page.locator("main")).to_contain_text(words)


def test_a_verdict_allows_for_how_many_cells_have_ended(page):
    go(page)
    records = [(1.0, 3), (0.3, 3), (0.8, 12), (0.8, 200), (0.99, 200), (0.87, 1000)]
    titles = page.evaluate(
        """async (records) => {
            const { verdict } = await import("./static/components/verdict.js");
            return records.map(([coverage, cells]) => verdict({ coverage, cells, level: 0.9 }).title);
        }""",
        records,
    )
    assert [title.split()[-1] for title in titles] == ["judge", "narrow", "promised", "narrow", "cautious", "promised"]
