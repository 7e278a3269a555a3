"""Samples a second through one worker, its memory, and the size of what it stores."""

import json
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from app.limits import BATCH_READINGS
from app.pipeline.samples.packing import unpack
from app.simulation.bms import Gateway, simulate
from app.storage.transactions import connect, reading
from benchmarks.speed.rig import Server, running, seconds

SAMPLES_A_CHARGE = 5_000  # at least
Samples = list[dict[str, Any]]


def table(fresh_database: Callable[[], str], usual: int) -> Iterator[tuple[str, ...]]:
    yield "Work", "Samples a second", "For each CPU second of the worker", "Peak memory", "Stored bytes a sample"
    telemetry = simulate(10 * usual // SAMPLES_A_CHARGE + 5, gateway=Gateway(interval_seconds=10))

    def part(cell_id: str, start: int, count: int) -> Samples:
        return telemetry._make(column[start : start + count] for column in telemetry).samples(
            cell_id, cohort_id="fleet"
        )

    def batches(cells: int, total: int, size: int = BATCH_READINGS) -> list[bytes]:
        each = size // cells
        return [
            json.dumps({"samples": list(chain(*(part(f"c{cell}", start, each) for cell in range(cells))))}).encode()
            for start in range(0, total // cells + each, each)
        ]

    works = {
        f"{usual:,} samples of one cell": lambda: batches(1, usual),
        f"{10 * usual:,} samples of one cell": lambda: batches(1, 10 * usual),
        f"{usual:,} samples of one cell, newest batch first": lambda: batches(1, usual)[::-1],
        f"{usual:,} samples of one cell, in batches of 1,000": lambda: batches(1, usual, 1_000),
        f"{usual:,} samples, 100 cells in each batch": lambda: batches(100, usual),
        f"{usual:,} samples, 1,000 cells in each batch": lambda: batches(1_000, usual),
    }
    for name, bodies in works.items():
        database_url = fresh_database()
        with running(database_url) as server:
            yield name, *_measure(server, database_url, bodies())


def _measure(server: Server, database_url: str, bodies: list[bytes]) -> tuple[str, ...]:
    server.make_cohort("fleet", rated_capacity_ah=100, eol_capacity_ah=60)
    server.send("POST", "/v1/samples", bodies.pop(0))  # creates the cells, and is not timed
    cpu_before, receipts = server.cpu_seconds(), list[bytes]()
    elapsed = seconds(lambda: receipts.extend(server.send("POST", "/v1/samples", body) for body in bodies))
    cpu_seconds = server.cpu_seconds() - cpu_before
    count = sum(json.loads(receipt)["accepted"] for receipt in receipts)
    rates = f"{round(count / elapsed, -3):,.0f}", f"{round(count / cpu_seconds, -3):,.0f}"
    return *rates, f"{server.peak_megabytes():.0f} MB", f"{_bytes_a_sample(database_url):.1f}"


def _bytes_a_sample(database_url: str) -> float:
    """The table with its index, without the dead rows that Postgres reuses. Over the samples still kept."""
    engine = connect(database_url)
    with reading(engine) as connection:
        connection.exec_driver_sql("VACUUM FULL sample_blocks")
        size = connection.exec_driver_sql("SELECT pg_total_relation_size('sample_blocks')").scalar_one()
        packed = connection.exec_driver_sql("SELECT samples FROM sample_blocks WHERE samples <> ''").scalars()
        kept = sum(len(unpack(samples)) for samples in packed)
    engine.dispose()
    return float(size / kept)
