"""Print the five papers' figures beside ours, as Markdown: python -m benchmarks.papers DATA_DIR"""

import argparse
from pathlib import Path

from benchmarks.papers import fleets, laayouj, liu, ma, speed, wu
from benchmarks.papers.bench import Bench

SECTIONS = {"ma": ma, "liu": liu, "wu": wu, "laayouj": laayouj, "fleets": fleets, "speed": speed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fleets.json and a CSV file a fleet")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="the sections to print")
    parser.add_argument("--seeds", type=int, choices=range(1, 21), default=5, metavar="N", help="default 5")
    arguments = parser.parse_args()

    bench = Bench(arguments.data, range(arguments.seeds))
    for name in arguments.only:
        for table in SECTIONS[name].tables(bench):
            print(table, end="\n\n", flush=True)


if __name__ == "__main__":
    main()
