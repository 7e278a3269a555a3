"""A real service on a loopback port, and headless Chromium watching for anything that a page should not do.

The service sits under a sub-path, as behind a proxy, so that any URL that is not relative fails its test.
"""

import os
import shutil
import socket
from contextlib import contextmanager
from threading import Thread

import httpx
import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright
from starlette.responses import Response

from app.main import create_app
from app.settings import Settings
from tests.dashboard.fleets import seed_fleet

DESKTOP = {"width": 1440, "height": 900}
PREFIX = "/batteries"
# Generous, for a busy machine. A passing test never waits this long.
PATIENCE_MS = 60_000
# Emulating a GPU is slow, and no request may leave the machine even if a page makes one.
CHROMIUM_OPTIONS = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error(`CSP violation: ${event.violatedDirective} ${event.blockedURI}`))"""
PAUSE = """async () => {
    sessionStorage.clear();
    localStorage.clear();
    (await import("./static/core/store.js")).live.paused = true;
}"""

expect.set_options(timeout=PATIENCE_MS)


# For a module at most: while Playwright runs, no other test can start an event loop in this thread.
@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_OPTIONS)


def behind_proxy(app):
    """Strips the prefix and tells the service nothing of it, as the plainest proxy does."""

    async def proxy(scope, receive, send):
        if scope["type"] == "http":
            if not scope["path"].startswith(f"{PREFIX}/"):
                return await Response(status_code=404)(scope, receive, send)
            scope = scope | {name: scope[name][len(PREFIX) :] for name in ("path", "raw_path")}
        return await app(scope, receive, send)

    return proxy


@pytest.fixture(scope="module")
def listener():
    """Each test starts a service of its own, but at the same address, so that the page can stay loaded."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


@contextmanager
def serving(settings, listener):
    server = uvicorn.Server(uvicorn.Config(behind_proxy(create_app(settings)), log_config=None, ws="none"))
    thread = Thread(target=server.run, args=([listener.dup()],), daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}{PREFIX}/"
    finally:
        server.should_exit = True
        thread.join()


@pytest.fixture
def no_auth():
    """A module overrides this to test with keys."""
    return True


@pytest.fixture
def api(database_url, no_auth, listener):
    settings = Settings(database_url=database_url, no_auth=no_auth, webhook_allow=["127.0.0.1"])
    with serving(settings, listener) as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
        yield client


@pytest.fixture
def fleet(api):
    seed_fleet(api)


@pytest.fixture(scope="module")
def tab(browser):
    """One page for a module's tests, since loading one costs more than most tests do."""
    context = browser.new_context(viewport=DESKTOP, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(REPORT_VIOLATIONS)
    context.clock.install()  # it runs as usual until a test winds it on
    return context.new_page()


@pytest.fixture
def page(tab, api):
    """Fails the test on a script error, a breach of the policy, a dialog, or a request to anywhere else."""
    base, faults = str(api.base_url), []

    def on_request(request):
        if not request.url.startswith((base, "blob:", "data:")):
            faults.append(f"outside request: {request.url}")

    def on_console(message):
        # The browser logs every 4xx, and those of the API are ordinary answers.
        from_api = message.text.startswith("Failed to load resource") and "/v1/" in message.location["url"]
        if message.type == "error" and not from_api:
            faults.append(message.text)

    watchers = {
        "request": on_request,
        "console": on_console,
        "pageerror": lambda error: faults.append(error.stack),
        "dialog": lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()),
    }
    for event, watch in watchers.items():
        tab.on(event, watch)
    tab.dashboard_url, tab.is_left_over = base, tab.url.partition("#")[0] == base
    yield tab
    for event, watch in watchers.items():
        tab.remove_listener(event, watch)
    tab.unroute_all()
    tab.evaluate(PAUSE)
    tab.set_viewport_size(DESKTOP)
    tab.emulate_media(media="screen", color_scheme="light")
    assert faults == []
