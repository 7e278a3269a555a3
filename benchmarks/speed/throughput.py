"""Requests and readings a second, beside a baseline release and a bare route."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median

from benchmarks.speed.floors import CELLS
from benchmarks.speed.rig import BARE, ROUNDS, Client, Server, rate, reading, running, seconds
from benchmarks.speed.round_trips import relayed

Row = tuple[str, str]
Fresh = Callable[[], str]  # gives the URL of a new database
WARM_CYCLES = 50
SINGLES_ROUNDS = 21  # many short turns, since the machine can change speed within a long one


def poster(first_cycle: int = WARM_CYCLES + 1) -> Callable[[Client, str], object]:
    """Posts each cell's next reading."""
    cycles: dict[str, Iterator[int]] = defaultdict(lambda: count(first_cycle))
    return lambda client, cell: client.call("POST", f"/v1/cells/{cell}/measurements", reading(cell, next(cycles[cell])))


def get_rul(client: Client, cell: str) -> object:
    return client.send("GET", f"/v1/cells/{cell}/rul")


def singles(fresh: Fresh, checkouts: Sequence[Path]) -> Iterator[Row]:
    with ExitStack() as stack:
        servers = [stack.enter_context(running(fresh(), checkout)) for checkout in checkouts]
        for server in servers:
            server.make_cohort("singles")
            server.seed("singles", CELLS, range(1, WARM_CYCLES + 1))
        servers.append(stack.enter_context(running(fresh(), program=BARE)))
        posters = [poster() for _ in servers]
        for name, requests, connections, each in (
            ("Single POST, one connection", posters, 1, 40),
            ("Single POST, eight connections", posters, 8, 10),
            ("GET RUL, eight connections", [get_rul] * len(servers), 8, 30),
        ):
            turns = [
                partial(rate, s.port, CELLS[:connections], r, each) for s, r in zip(servers, requests, strict=True)
            ]
            *releases, bare = zip(*([turn() for turn in turns] for _ in range(SINGLES_ROUNDS)), strict=True)
            yield name, f"{compared(releases, 'requests/s')}; {_ratio(releases[0], bare):.0%} of a bare route"


def round_trips(fresh: Fresh, checkouts: Sequence[Path]) -> Iterator[Row]:
    medians = []
    for checkout in checkouts:
        with relayed(fresh()) as relay, running(relay.url, checkout) as server:
            server.make_cohort("trips")
            server.seed("trips", ["cell"], range(1, WARM_CYCLES + 1))
            post, counts = poster(), []
            for _ in range(100):
                before = relay.trips
                post(server, "cell")
                counts.append(relay.trips - before)
            medians.append(f"{median(counts):.0f}")
    yield "Round trips to Postgres in a single POST", "; the baseline takes ".join(medians)


def batches(fresh: Fresh, checkouts: Sequence[Path]) -> Iterator[Row]:
    with ExitStack() as stack:
        servers = [stack.enter_context(running(fresh(), checkout)) for checkout in checkouts]
        for name, measure in (("Batch POST, 1,000 cells", _batch_rate), ("One cell's long history", _history_rate)):
            turns = [measure(server) for server in servers]
            yield (
                name,
                compared(list(zip(*(_round(servers[0], turns) for _ in range(ROUNDS)), strict=True)), "readings/s"),
            )


def _round(ours: Server, turns: Sequence[Callable[[], float]]) -> list[float]:
    """The baseline goes first, so that it does not run beside what our turn leaves to do in the background."""
    ours.settle()
    return [turn() for turn in reversed(turns)][::-1]


def compared(rates: Sequence[Sequence[float]], unit: str) -> str:
    """This checkout's rates, and those of the baseline in the same rounds, if there is one."""
    ours, *baseline = rates
    beside = "".join(f", {_ratio(ours, old):.2f} times the baseline's {median(old):,.0f}" for old in baseline)
    return f"{median(ours):,.0f} {unit}{beside}"


def _ratio(rates: Sequence[float], others: Sequence[float]) -> float:
    return median(one / other for one, other in zip(rates, others, strict=True))


def _posting_rate(server: Client, readings: list[dict[str, object]]) -> float:
    body = json.dumps({"measurements": readings}).encode()
    return len(readings) / seconds(lambda: server.send("POST", "/v1/measurements", body))


def _batch_rate(server: Client) -> Callable[[], float]:
    cells, cycles = [f"batch-{number}" for number in range(1000)], count(WARM_CYCLES + 1)
    server.make_cohort("batch")
    server.seed("batch", cells, range(1, WARM_CYCLES + 1))

    def measure() -> float:
        cycle = next(cycles)
        return _posting_rate(server, [reading(cell, cycle) | {"cell_id": cell} for cell in cells])

    return measure


def _history_rate(server: Client) -> Callable[[], float]:
    server.make_cohort("long")
    cells = (f"long-{number}" for number in count())

    def measure() -> float:
        ids = {"cell_id": next(cells), "cohort_id": "long"}
        return _posting_rate(server, [reading(ids["cell_id"], cycle) | ids for cycle in range(1, 5001)])

    return measure
