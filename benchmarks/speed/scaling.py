"""The same request on an old cell and a young one, and on a large fleet and a small one."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

from app.storage.transactions import connect, reading
from benchmarks.speed.rig import ROUNDS, Client, in_turn, running, seconds
from benchmarks.speed.throughput import Row, get_rul, poster

REQUESTS = 40
LATE_STRIDE = 9  # so that the rounds meet every distance from a snapshot
IDLE_SECONDS = 10


def _milliseconds(client: Client, request: Callable[[Client, str], object], cells: list[str]) -> float:
    return 1000 * seconds(lambda: [request(client, cell) for cell in cells]) / len(cells)


def _compare(name: str, smaller: Callable[[], float], larger: Callable[[], float]) -> Row:
    small, large = in_turn(smaller, larger)
    return name, f"{large / small:.2f} times as long ({large:.1f} ms against {small:.1f} ms)"


def by_age(database_url: str) -> Iterator[Row]:
    young, old = ([f"{name}-{number}" for number in range(REQUESTS)] for name in ("young", "old"))
    with running(database_url) as server:
        server.make_cohort("ages")
        server.seed("ages", young, range(1, 50 - ROUNDS // 2))
        server.seed("ages", old, range(1, 5000))
        for name, early, late in (("Update", poster(50 - ROUNDS // 2), poster(5000)), ("GET RUL", get_rul, get_rul)):
            yield _compare(
                f"{name}, cycle 5,000 against 50",
                partial(_milliseconds, server, early, young),
                partial(_milliseconds, server, late, old),
            )


def by_fleet_size(small_url: str, large_url: str) -> Iterator[Row]:
    with running(small_url) as small, running(large_url) as large:
        chosen = []
        for server, url, size in ((small, small_url, 10_000), (large, large_url, 100_000)):
            cells = [f"cell-{number}" for number in range(size)]
            server.make_cohort("fleet")
            for start in range(0, size, 2500):
                server.seed("fleet", cells[start : start + 2500], range(1, 5))
            with reading(connect(url)) as connection:
                connection.exec_driver_sql("VACUUM ANALYZE")  # as autovacuum would within a minute
            chosen.append(cells[:: size // REQUESTS])

        def fleet_page(client: Client, _: str) -> object:
            return client.send("GET", "/v1/cells?cohort_id=fleet&sort=rul&limit=100")

        for name, requests in (
            ("Update", (poster(5), poster(5))),
            ("GET RUL", [get_rul] * 2),
            ("Fleet page", [fleet_page] * 2),
        ):
            yield _compare(
                f"{name}, 100,000 cells against 10,000",
                partial(_milliseconds, small, requests[0], chosen[0]),
                partial(_milliseconds, large, requests[1], chosen[1]),
            )
        for view in ("summary", "plan"):
            (took,) = in_turn(partial(seconds, partial(large.send, "GET", f"/v1/cohorts/fleet/{view}")))
            yield f"The {view} of 100,000 cells", f"{1000 * took:.0f} ms"


def by_lateness(database_url: str) -> Iterator[Row]:
    """Each round posts a stretch of readings but for the last but one, and then times that one."""
    with running(database_url) as server:
        server.make_cohort("late")

        def timer(cell: str, length: int) -> Callable[[], float]:
            server.seed("late", [cell], range(1, length))
            firsts = count(length, LATE_STRIDE)

            def milliseconds() -> float:
                late = next(firsts) + LATE_STRIDE - 2
                server.seed("late", [cell], [*range(late + 2 - LATE_STRIDE, late), late + 1])
                return _milliseconds(server, poster(late), [cell])

            return milliseconds

        yield _compare(
            "A reading one cycle late, at 20,000 readings against 300", timer("short", 300), timer("long", 20_000)
        )


def large_states(database_url: str) -> Iterator[Row]:
    with running(database_url) as server:
        server.make_cohort("heavy", method="pf", params={"particles": 5000})
        for cycles in (range(1, 8), range(8, 9)):
            server.seed("heavy", [f"heavy-{number}" for number in range(1000)], cycles)
        yield "Batch POST, 1,000 cells of `pf` with 5,000 particles", f"worker's peak {server.peak_megabytes():.0f} MB"


def idle_cohorts(database_url: str) -> Iterator[Row]:
    with running(database_url) as server:
        for number in range(1000):
            server.make_cohort(f"idle-{number}", auto_learn=True)
            server.seed(f"idle-{number}", [f"idle-{number}"], range(1, 4))
        with reading(connect(database_url)) as connection:
            while connection.exec_driver_sql("SELECT max(reviews_owed) FROM cohorts").scalar():
                time.sleep(1)
        before = server.cpu_seconds()
        time.sleep(IDLE_SECONDS)
        yield "1,000 idle cohorts", f"{(server.cpu_seconds() - before) / IDLE_SECONDS:.1%} of a core"
