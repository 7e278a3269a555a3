"""Large imports: their rate, the worker's memory, reads meanwhile, what they store, and learning from them."""

import json
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from app.simulation.cells import Design, Shape, SimulatedCell
from app.storage.transactions import connect, reading
from benchmarks.speed.rig import Client, Server, running, seconds
from benchmarks.speed.throughput import Fresh, Row, compared, get_rul

READ_PAUSE_SECONDS = 0.01
IMPORT_ROUNDS = 3
SIMULATED_CELLS, SIMULATED_CYCLES = 1000, 500


def real_file(fresh: Fresh, checkouts: Sequence[Path], data: Path) -> Iterator[Row]:
    file = (data / "hust.csv").read_bytes()

    def rows_a_second(checkout: Path) -> float:
        with running(fresh(), checkout) as server:
            server.make_cohort("hust", rated_capacity_ah=1.1, eol_capacity_ah=0.9)
            return (file.count(b"\n") - 1) / seconds(lambda: server.send("POST", "/v1/imports?cohort_id=hust", file))

    rounds = [[rows_a_second(checkout) for checkout in checkouts] for _ in range(IMPORT_ROUNDS)]
    yield "Import of `hust.csv`", compared(list(zip(*rounds, strict=True)), "rows/s")


def large_file(database_url: str) -> Iterator[Row]:
    random, design = np.random.default_rng(0), Design(Shape.KNEE, life_cycles=SIMULATED_CYCLES)
    lines = ["cell_id,cycle,capacity_ah"]
    for cell in (SimulatedCell.draw(f"large-{number}", design) for number in range(SIMULATED_CELLS)):
        noise = random.normal(0, 0.004, SIMULATED_CYCLES)
        lines += [f"{cell.id},{k},{2 * max(cell.health(k), 0.5) + error:.5f}" for k, error in enumerate(noise, start=1)]
    with running(database_url) as server:
        server.make_cohort("large")
        yield from _import(server, "large", f"{len(lines) - 1:,} simulated rows", "\n".join(lines).encode())
        yield from _storage(database_url)
        took = seconds(lambda: server.send("POST", "/v1/cohorts/large/learn"))
        yield (
            f"Learning from those {SIMULATED_CELLS:,} cells",
            f"{took:.1f} s; worker's peak {server.peak_megabytes():.0f} MB",
        )


def _import(server: Server, cohort_id: str, name: str, file: bytes) -> Iterator[Row]:
    server.make_cohort("watched")
    server.seed("watched", ["watched"], range(1, 10))
    reader, waits, start = Client(server.port), [], time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        importing = pool.submit(server.send, "POST", f"/v1/imports?cohort_id={cohort_id}", file)
        while not importing.done():
            waits.append(seconds(lambda: get_rul(reader, "watched")))
            time.sleep(READ_PAUSE_SECONDS)
    rows_per_second = json.loads(importing.result())["accepted"] / (time.perf_counter() - start)
    yield f"Import of {name}", f"{rows_per_second:,.0f} rows/s; worker's peak {server.peak_megabytes():.0f} MB"
    yield "GET RUL meanwhile", f"p99 {1000 * np.quantile(waits, 0.99):.0f} ms over {len(waits):,} reads"


def _storage(database_url: str) -> Iterator[Row]:
    with reading(connect(database_url)) as connection:
        for table in (
            "measurements",
            "states",
            "snapshots",
            "cells",
            "forecasts",
            "forecast_history",
            "checkpoints",
            "events",
        ):
            query = f"SELECT pg_total_relation_size('{table}'), count(*) FROM {table}"
            size, rows = connection.exec_driver_sql(query).one()
            yield f"Stored in `{table}`", f"{size / max(rows, 1):,.0f} bytes a row, over {rows:,} rows"
