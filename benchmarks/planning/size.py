"""Time and memory of the planning routes at 10,000 and 100,000 cells, which are copies of 100 that were posted."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from app.pipeline.review import review_cohort
from app.storage import cohorts
from app.storage.embedded import embedded_postgres
from app.storage.schema import cells, checkpoints, forecast_history, forecasts
from app.storage.transactions import connect, read, reading
from benchmarks.speed.__main__ import fresh_database
from benchmarks.speed.rig import Server, running, seconds

SIZES = (10_000, 100_000)
POSTED, READINGS, PACK = 100, 12, 100
PATHS = (
    "overview",
    "cohorts/fleet/summary",
    "cells?sort=attention",
    "cohorts/fleet/plan",
    "cohorts/fleet/warranty",
    "cohorts/fleet/warranty/cells",
    "cohorts/fleet/conditions",
    "cohorts/fleet/accuracy",
    "cells/c1/health?age=2000",
    "cells/c1/explanation",
    "packs",
    "exports/plan?cohort_id=fleet",
    "exports/warranty?cohort_id=fleet",
    "exports/cells",
)


def report(_folder: Path) -> None:
    with TemporaryDirectory() as folder, embedded_postgres(Path(folder)) as server_url:
        columns = [dict(_measure(fresh_database(server_url), size)) for size in SIZES]
    print("| Work |", *(f"{size:,} cells |" for size in SIZES), "\n|---|---|---|")
    for work in columns[0]:
        print(f"| {work} |", *(f"{column[work]} |" for column in columns))


def _measure(url: str, size: int) -> Iterator[tuple[str, str]]:
    with running(url) as server:
        _post(server)
    _copy(url, size)
    engine = connect(url)
    start, wall = time.process_time(), seconds(lambda: review_cohort(engine, read(engine, cohorts.get, "fleet")))
    yield "One background review", f"{wall:.2f} s ({time.process_time() - start:.2f})"
    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE cohorts SET next_review_at = 'infinity'")
    with running(url) as server:
        for path in PATHS:
            start, wall = server.cpu_seconds(), seconds(lambda path=path: server.send("GET", f"/v1/{path}"))
            yield f"`{path}`", f"{wall:.2f} s ({server.cpu_seconds() - start:.2f})"
        yield "The worker's peak memory", f"{server.peak_megabytes():.0f} MB"


def _post(server: Server) -> None:
    server.make_cohort("fleet", warranty_soh=0.8, warranty_years=8, lead_time_days=180)
    start = datetime.now(UTC) - timedelta(days=100 * READINGS)
    rows = [
        {
            "cell_id": f"c{number}",
            "cohort_id": "fleet",
            "cycle": cycle,
            "capacity_ah": 2 - cycle * 1e-4 * (1 + number / 40),
            "measured_at": str(start + timedelta(days=cycle)),
        }
        for number in range(POSTED)
        for cycle in range(100, 100 * READINGS + 1, 100)
    ]
    server.call("POST", "/v1/measurements", {"measurements": rows})


def _copy(url: str, size: int) -> None:

    with reading(connect(url)) as connection:
        connection.exec_driver_sql(
            f"""INSERT INTO cells (id, cohort_id) SELECT id || '.' || copy, cohort_id
            FROM cells, generate_series(2, {size // POSTED}) copy;
            UPDATE cells SET pack_id = 'p' || key / {PACK}, conditions = jsonb_build_object('rack', mod(key, 7))"""
        )
        for table in (forecasts, forecast_history, checkpoints):
            names = [column.name for column in table.c if column.name != "cell_key"]
            connection.exec_driver_sql(
                f"""INSERT INTO {table.name} (cell_key, {", ".join(names)})
                SELECT copy.key, {", ".join(f"t.{name}" for name in names)} FROM {table.name} t
                JOIN {cells.name} posted ON posted.key = t.cell_key
                JOIN {cells.name} copy ON split_part(copy.id, '.', 1) = posted.id AND copy.key <> posted.key"""
            )
        connection.exec_driver_sql("VACUUM ANALYZE")
