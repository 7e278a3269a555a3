"""python -m benchmarks.speed DATA_DIR [PART ...]: prints a Markdown table. Each part has a database of its own."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from sqlalchemy import make_url

from app.storage.embedded import embedded_postgres
from app.storage.transactions import connect, reading
from benchmarks.speed import backfill, scaling, throughput
from benchmarks.speed.rig import ROOT

PARTS = {
    "singles": lambda fresh, checkouts, data: throughput.singles(fresh, checkouts),
    "trips": lambda fresh, checkouts, data: throughput.round_trips(fresh, checkouts),
    "batches": lambda fresh, checkouts, data: throughput.batches(fresh, checkouts),
    "import": backfill.real_file,
    "large": lambda fresh, *_: backfill.large_file(fresh()),
    "age": lambda fresh, *_: scaling.by_age(fresh()),
    "late": lambda fresh, *_: scaling.by_lateness(fresh()),
    "fleet": lambda fresh, *_: scaling.by_fleet_size(fresh(), fresh()),
    "particles": lambda fresh, *_: scaling.large_states(fresh()),
    "idle": lambda fresh, *_: scaling.idle_cohorts(fresh()),
}


def fresh_database(server_url: str) -> str:
    name = f"speed_{uuid4().hex}"
    with reading(connect(server_url)) as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    return make_url(server_url).set(database=name).render_as_string(hide_password=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds hust.csv")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--baseline", type=Path, help="a checkout of an earlier release, to measure side by side")
    arguments = parser.parse_args()
    checkouts = [ROOT, arguments.baseline.resolve()] if arguments.baseline else [ROOT]
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    print("| Work | Measured |\n|---|---|")
    with TemporaryDirectory() as folder, embedded_postgres(Path(folder)) as server_url:
        for part in arguments.parts or PARTS:
            for work, figure in PARTS[part](lambda: fresh_database(server_url), checkouts, arguments.data):
                print(f"| {work} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
