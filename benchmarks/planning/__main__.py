"""python -m benchmarks.planning DATA_DIR PART: prints a table of docs/planning.md."""

import argparse
from pathlib import Path

from benchmarks.planning import conditions, counts, fast_fade, health, size

PARTS = {
    "health": health.report,
    "fit": health.fit,
    "counts": counts.report,
    "fast-fade": fast_fade.report,
    "conditions": conditions.report,
    "size": size.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fleets.json and a CSV file a fleet")
    parser.add_argument("part", choices=PARTS, help="`fit` prints the constants of the health forecast")
    arguments = parser.parse_args()
    PARTS[arguments.part](arguments.data)


if __name__ == "__main__":
    main()
