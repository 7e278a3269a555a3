"""Requests and readings a second, against the floors."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from statistics import median

from benchmarks.speed.floors import BARE_CELLS
from benchmarks.speed.rig import Client, in_turn, rate, reading, running, seconds

Row = tuple[str, str]
WARM_CYCLES = 50
SINGLES_ROUNDS = 35  # many short turns, since the machine can change speed within a long one


def poster(first_cycle: int = WARM_CYCLES + 1) -> Callable[[Client, str], object]:
    """Posts each cell's next reading."""
    cycles: dict[str, Iterator[int]] = defaultdict(lambda: count(first_cycle))
    return lambda client, cell: client.call("POST", f"/v1/cells/{cell}/measurements", reading(cell, next(cycles[cell])))


def get_rul(client: Client, cell: str) -> object:
    return client.send("GET", f"/v1/cells/{cell}/rul")


def singles(database_url: str) -> Iterator[Row]:
    cells = [f"single-{number}" for number in range(len(BARE_CELLS))]
    with running(database_url) as real:
        real.make_cohort("singles")
        real.seed("singles", cells + BARE_CELLS, range(1, WARM_CYCLES + 1))
        with running(database_url, "benchmarks.speed.floors:bare") as bare:
            post = poster()
            for name, request, connections, each in (
                ("Single POST, eight connections", post, 8, 15),
                ("Single POST, one connection", post, 1, 40),
                ("GET RUL, eight connections", get_rul, 8, 50),
            ):
                ours = partial(rate, real.port, cells[:connections], request, each)
                floor = partial(rate, bare.port, BARE_CELLS[:connections], request, each)
                pairs = [(ours(), floor()) for _ in range(SINGLES_ROUNDS)]
                share = median(own / bare_rate for own, bare_rate in pairs)
                yield name, f"{median(own for own, _ in pairs):,.0f}/s, {share:.0%} of a bare route"


def batches(database_url: str) -> Iterator[Row]:
    with running(database_url) as real, running(database_url, "benchmarks.speed.floors:without_mathematics") as floor:
        ours, theirs = in_turn(_batch_rate(real, real, "batch"), _batch_rate(real, floor, "plain"))
    yield (
        "Batch POST, 1,000 cells",
        f"{ours:,.0f} readings/s, {ours / theirs:.0%} of {theirs:,.0f}/s with no mathematics",
    )


def _batch_rate(real: Client, measured: Client, cohort_id: str) -> Callable[[], float]:
    cells, cycles = [f"{cohort_id}-{number}" for number in range(1000)], count(WARM_CYCLES + 1)
    real.make_cohort(cohort_id)
    real.seed(cohort_id, cells, range(1, WARM_CYCLES + 1))

    def measure() -> float:
        cycle = next(cycles)
        body = json.dumps({"measurements": [reading(cell, cycle) | {"cell_id": cell} for cell in cells]}).encode()
        return len(cells) / seconds(lambda: measured.send("POST", "/v1/measurements", body))

    return measure
