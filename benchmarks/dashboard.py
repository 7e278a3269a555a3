"""How long the dashboard takes to show a fleet of 100,000 cells, in Chromium: python -m benchmarks.dashboard"""

import shutil
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright
from sqlalchemy import Engine

from app.storage.embedded import embedded_postgres
from app.storage.keys import ensure_admin_key
from app.storage.migrate import migrate
from app.storage.schema import forecasts
from app.storage.transactions import connect, reading
from benchmarks.speed.rig import KEY, Client, running, seconds

CELLS, TRACKED_CELLS, READINGS, ROUNDS = 100_000, 200, 20, 5
COHORT_LINK = "table[aria-label=Cohorts] tbody th a"
FIRST_ROW = "table[aria-label=Cells] tbody tr:first-child"


def track_cells(client: Client) -> None:
    random, now = Random(0), datetime.now(UTC)
    client.make_cohort("fleet", lead_time_days=30)
    fades = [random.uniform(0.002, 0.021) for _ in range(TRACKED_CELLS)]
    readings = [
        {
            "cohort_id": "fleet",
            "cell_id": f"cell-{number}",
            "cycle": 25 * step,
            "capacity_ah": 2 - fade * step + random.gauss(0, 0.003),
            "measured_at": (now - timedelta(days=20 * (READINGS - step))).isoformat(),
        }
        for number, fade in enumerate(fades)
        for step in range(1, READINGS + 1)
    ]
    client.call("POST", "/v1/measurements", {"measurements": readings})


def copy_cells(engine: Engine) -> None:
    """The fleet view reads only stored forecasts, so copies of them load it as tracked cells would."""
    columns = ", ".join(column.name for column in forecasts.c if column.name != "cell_key")
    with reading(engine) as connection:
        connection.exec_driver_sql(f"""
            WITH copies AS (
                INSERT INTO cells (id, cohort_id)
                SELECT id || '.' || copy, cohort_id FROM cells, generate_series(2, {CELLS // TRACKED_CELLS}) copy
                RETURNING key, id)
            INSERT INTO forecasts (cell_key, {columns})
            SELECT copies.key, {columns} FROM copies
            JOIN (SELECT id, key FROM cells) original ON original.id = split_part(copies.id, '.', 1)
            JOIN forecasts ON cell_key = original.key""")
        connection.exec_driver_sql("VACUUM ANALYZE")


def steps(page: Page) -> Iterator[tuple[str, Callable[[], object]]]:
    def until_table_changes(act: Callable[[], object]) -> Callable[[], None]:
        def step() -> None:
            before = page.text_content(FIRST_ROW)
            act()
            changed = "([row, before]) => document.querySelector(row).textContent !== before"
            page.wait_for_function(changed, arg=[FIRST_ROW, before])

        return step

    def open_fleet() -> None:
        page.click(COHORT_LINK)
        page.wait_for_selector(FIRST_ROW)

    def until_loaded() -> None:
        page.wait_for_function("() => !document.querySelector('.skeleton')")

    yield "Open, until the overview shows", lambda: (page.goto("/"), page.wait_for_selector(COHORT_LINK))
    yield "Then until its answers show", until_loaded
    yield "Open the fleet, until its table", open_fleet
    yield "Then until every card shows", until_loaded
    yield "Next page", until_table_changes(lambda: page.click("a:has-text('Next')"))
    yield "Filter by status", until_table_changes(lambda: page.click(".segments a:has-text('OK')"))
    yield "Clear the filter", until_table_changes(lambda: page.click(".segments a:has-text('All')"))
    yield "Sort by health", until_table_changes(lambda: page.select_option("[aria-label=Sort]", "soh"))
    yield "Search, with its 250 ms pause", until_table_changes(lambda: page.fill("[type=search]", "cell-77.321"))


def main() -> None:
    taken: dict[str, list[float]] = {}
    with TemporaryDirectory() as folder, embedded_postgres(Path(folder)) as url, sync_playwright() as playwright:
        engine = connect(url)
        migrate(engine)
        ensure_admin_key(engine, KEY)
        with running(url) as server:
            track_cells(server)
            copy_cells(engine)
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
            for _ in range(ROUNDS):
                page = browser.new_page(base_url=f"http://127.0.0.1:{server.port}")
                page.add_init_script(f"sessionStorage.setItem('cellspan.key', '{KEY}')")
                for name, step in steps(page):
                    taken.setdefault(name, []).append(seconds(step))
                page.close()
        engine.dispose()
    for name, times in taken.items():
        print(f"{name:<32}{median(times):.2f} s")


if __name__ == "__main__":
    main()
