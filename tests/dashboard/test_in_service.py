"""What a planner asks of a young fleet, in which no cell has ended."""

import csv
import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from app.prognostics.flags import Flag
from tests.api.calls import fading, make_cohort, ok, post
from tests.dashboard.fleets import raise_flag, seed_depot
from tests.dashboard.pages import card, cell_names, downloaded, visit


def in_percent(share, digits=1):
    return f"{100 * share:.{digits}f} %"


def rounded(value, spell, then=""):
    """Either way, since JavaScript and Python round a half differently."""
    spellings = (r"\s".join(map(re.escape, spell(value + nudge).split())) for nudge in (-1e-6, 1e-6))
    return re.compile(f"^({'|'.join(spellings)}){then}")


def test_health_on_a_date_the_warranty_and_the_report(page, api):
    seed_depot(api)
    day = f"{datetime.now(UTC) + timedelta(days=900):%Y-%m-%d}"
    visit(page, "cells/a")
    page.get_by_label("Health on").fill(day)
    health = ok(api.get("/v1/cells/a/health", params={"at": day}))["soh"]
    expect(page.get_by_label("Health then")).to_contain_text(rounded(health["median"], in_percent))
    expect(card(page, "Why this forecast")).to_contain_text(re.compile("Loss a year.*by the datasheet4,000 cycles"))

    page.get_by_role("link", name="Warranty").click()
    claims = ok(api.get("/v1/cohorts/depot/warranty"))["claims"]
    expect(card(page, "Claims to expect").locator("strong")).to_have_text(
        rounded(claims["expected"], lambda count: f"{round(count, 1):g}", then="$")
    )
    page.get_by_label("Sort").select_option("cell_id")
    expect(page.get_by_role("rowheader").get_by_role("link")).to_have_text(["a", "b", "quiet"])
    assert [row["cell_id"] for row in csv.DictReader(downloaded(page)[1].splitlines())] == ["a", "b", "quiet"]

    page.emulate_media(media="print", color_scheme="dark")
    visit(page, "report")
    expect(card(page, "Most urgent cells")).to_contain_text(Flag.SILENT.explanation)
    expect(card(page, "Claims to expect")).to_be_visible()
    expect(page.get_by_role("navigation")).to_have_count(0)
    expect(page.locator(".sheet")).to_have_css("background-color", "rgb(255, 255, 255)")


def test_a_flagged_cell_is_never_green_and_an_echo_is_never_a_healthy_cell(page, api, database):
    seed_depot(api)
    raise_flag(database, "b", Flag.ECHOES_SETTING)
    for place, name in [("cohorts/depot/packs", "bus-{}"), ("cohorts/depot", "{0} bus-{0}")]:
        visit(page, place)
        expect(page.locator("tbody tr:has(.badge.good)").get_by_role("link").first).to_have_text(re.compile("a$"))
        expect(page.locator(".badge.good")).to_have_count(1)
        expect(page.get_by_role("row", name=name.format("quiet")).locator(".badge")).to_have_text("Silent")
        echo = page.get_by_role("row", name=name.format("b"))
        expect(echo).to_contain_text(re.compile("Fade not visible.*Unknown.*No fade can be seen"))
    expect(card(page, "Needs attention today")).to_contain_text("2 cells, of 3 in service")
    page.get_by_role("group", name="Status").get_by_role("link", name="OK 1").click()
    expect(cell_names(page)).to_have_text(["a"])

    visit(page, "cells/b")
    expect(page.locator("main")).to_contain_text(Flag.ECHOES_SETTING.explanation)
    for title in ("Health", "Remaining life"):
        expect(card(page, title).locator("strong")).to_have_text("Unknown")
    expect(card(page, "Readings").locator(".legend")).not_to_contain_text(re.compile("health|forecast"))


def test_a_lead_time_that_cannot_be_applied_is_not_counted_as_nought(page, api):
    make_cohort(api, lead_time_days=30)
    post(api, "undated", fading(48, fade=0.008))
    for place in ("", "cells/undated", "cohorts/fleet"):
        visit(page, place)
        expect(page.locator("main")).to_contain_text(re.compile("ead time cannot be applied"))
    expect(card(page, "Needs attention today")).to_contain_text("Next to end: undated")
    expect(card(page, "Needs attention today")).not_to_contain_text("May end within")
