"""Short ways to find and do things on a page."""

from time import monotonic

from playwright.sync_api import expect

TABS = ["", "/plan", "/warranty", "/record", "/packs", "/events", "/import", "/settings", "/report"]
START_AFRESH = """async (address) => {
    const store = await import("./static/core/store.js");
    store.live.paused = false;
    store.clear();
    document.getElementById("app").replaceChildren();
    location.hash = address;
    store.drawNow();
}"""


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def cell_names(page):
    return page.get_by_role("table", name="Cells").locator("tbody th > div:first-child")


def go(page, address=""):
    """A page that the last test left loaded forgets what it knew, which is much quicker than loading it again."""
    if page.is_left_over and address[:1] in ("", "#"):
        page.evaluate(START_AFRESH, address)
    else:
        page.goto(page.dashboard_url + address)
    page.is_left_over = False


def visit(page, place):
    """Goes to a view, and waits until all of it has loaded."""
    go(page, f"#/{place}")
    page.evaluate("new Promise(requestAnimationFrame)")
    expect(page.locator("main h1")).to_be_attached()
    expect(page.locator(".skeleton")).to_have_count(0)


def drop(page, name, text):
    transfer = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [name, text],
    )
    page.locator(".drop-zone").dispatch_event("drop", {"dataTransfer": transfer})


def skip_ahead_until(page, locator):
    """Winds the page's clock on, so that live refresh need not be waited for."""
    deadline = monotonic() + 30
    while not locator.count():
        assert monotonic() < deadline, f"{locator} never appeared"
        page.clock.fast_forward(5_000)
        page.wait_for_timeout(200)


def downloaded(page):
    with page.expect_download() as started:
        page.get_by_role("button", name="Download CSV").click()
    return started.value.suggested_filename, started.value.path().read_text(encoding="utf-8-sig")
