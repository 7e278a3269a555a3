"""Health of three vehicles and a laptop, through the service. None has an independent test of capacity."""

import csv
import gzip
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import Any

from app.limits import BATCH_READINGS
from benchmarks.speed.rig import Client, running

# Rated Ah, and the Ah of a plain count over the charges of 30 points or more.
VEHICLES = {"car": (150, 138), "bus_a": (645, 591), "bus_b": (645, 489)}
LAPTOP_RATED_AH = 6.7


def read_samples(path: Path, cohort_id: str) -> list[dict[str, Any]]:
    with gzip.open(path, "rt", newline="") as file:
        return [
            {name: row.pop(name) for name in ("cell_id", "measured_at")}
            | {name: float(value) if value else None for name, value in row.items()}
            | {"cohort_id": cohort_id}
            for row in csv.DictReader(file)
        ]


def post(client: Client, samples: list[dict[str, Any]]) -> None:
    for start in range(0, len(samples), BATCH_READINGS):
        client.call("POST", "/v1/samples", {"samples": samples[start : start + BATCH_READINGS]})


def table(database_url: str, folder: Path) -> Iterator[tuple[str, ...]]:
    yield "Battery", "Compared with", "Cellspan", "Difference"
    with running(database_url) as server:
        for name, (rated_ah, counted_ah) in VEHICLES.items():
            server.make_cohort(name, rated_capacity_ah=rated_ah, eol_capacity_ah=0.6 * rated_ah)
            post(server, read_samples(folder / f"{name}_samples.csv.gz", name))
            found_ah = rated_ah * server.call("GET", f"/v1/cells/{name}/rul")["soh"]
            yield name, f"A plain count, {counted_ah} Ah", f"{found_ah:.1f} Ah", _difference(found_ah, counted_ah)
        yield from _laptop(server, folder)


def _laptop(client: Client, folder: Path) -> Iterator[tuple[str, ...]]:
    """Each month's health is read before the next month's samples are sent."""
    client.make_cohort("laptop", rated_capacity_ah=LAPTOP_RATED_AH)
    with (folder / "laptop_daily.csv").open(newline="") as file:
        gauge = list(csv.DictReader(file))
    months = []
    samples = read_samples(folder / "laptop_samples.csv.gz", "laptop")
    for month, own in groupby(samples, key=lambda sample: sample["measured_at"][:7]):
        post(client, list(own))
        forecast = client.call("GET", "/v1/cells/laptop/rul")
        last_week = [float(row["capacity_ah"]) for row in gauge if row["measured_at"].startswith(month)][-7:]
        months.append((LAPTOP_RATED_AH * (forecast["soh"] or 0), median(last_week)))
    found_ah, gauge_ah = max(months[1:], key=lambda pair: abs(pair[0] / pair[1] - 1))
    name = f"laptop, worst of {len(months) - 1} months after the first"
    yield name, f"Its gauge, {gauge_ah:.2f} Ah", f"{found_ah:.2f} Ah", _difference(found_ah, gauge_ah)
    cycles = float(gauge[-1]["cycle"])
    yield "laptop, cycles", f"Its gauge, {cycles:.0f}", f"{forecast['age']:.0f}", _difference(forecast["age"], cycles)


def _difference(found: float, reference: float) -> str:
    return f"{100 * (found / reference - 1):+.1f} %"
