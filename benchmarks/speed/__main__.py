"""python -m benchmarks.speed DATA_DIR [PART ...]: prints a Markdown table. Each part has a database of its own."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from sqlalchemy import make_url

from app.storage.embedded import embedded_postgres
from app.storage.keys import ensure_admin_key
from app.storage.migrate import migrate
from app.storage.transactions import connect, reading
from benchmarks.speed import backfill, scaling, throughput
from benchmarks.speed.rig import KEY

PARTS = {
    "singles": lambda fresh, data: throughput.singles(fresh()),
    "batches": lambda fresh, data: throughput.batches(fresh()),
    "import": lambda fresh, data: backfill.real_file(fresh(), data),
    "large": lambda fresh, data: backfill.large_file(fresh()),
    "age": lambda fresh, data: scaling.by_age(fresh()),
    "fleet": lambda fresh, data: scaling.by_fleet_size(fresh(), fresh()),
}


def fresh_database(server_url: str) -> str:
    name = f"speed_{uuid4().hex}"
    with reading(connect(server_url)) as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    url = make_url(server_url).set(database=name).render_as_string(hide_password=False)
    migrate(connect(url))
    ensure_admin_key(connect(url), KEY)
    return url


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds hust.csv")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    print("| Work | Measured |\n|---|---|")
    with TemporaryDirectory() as folder, embedded_postgres(Path(folder)) as server_url:
        for part in arguments.parts or PARTS:
            for work, figure in PARTS[part](lambda: fresh_database(server_url), arguments.data):
                print(f"| {work} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
