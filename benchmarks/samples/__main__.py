"""python -m benchmarks.samples [PART ...] [--field FOLDER]: prints Markdown tables."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from app.storage.embedded import embedded_postgres
from benchmarks.samples import field, simulated, speed
from benchmarks.speed.__main__ import fresh_database

PARTS = ("simulated", "field", "speed")


def _table(part: str, server_url: str, arguments: argparse.Namespace) -> Iterator[tuple[str, ...]]:
    if part == "simulated":
        return simulated.table(arguments.batteries)
    if part == "field":
        return field.table(fresh_database(server_url), arguments.field)
    return speed.table(lambda: fresh_database(server_url), arguments.samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--field", type=Path, help="the folder that holds car_samples.csv.gz and the others")
    parser.add_argument("--batteries", type=int, default=10, help="simulated for each case")
    parser.add_argument("--samples", type=int, default=200_000, help="in each test of speed; one takes ten times this")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if "field" in parts and not arguments.field:
        parser.error("the part 'field' needs --field")
    with TemporaryDirectory() as folder, embedded_postgres(Path(folder)) as server_url:
        for part in parts:
            rows = _table(part, server_url, arguments)
            header = next(rows)
            print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
