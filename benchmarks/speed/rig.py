"""Starts servers, and puts load on them with as little client work as will do."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from random import Random
from select import select
from statistics import median
from typing import Any

import psutil

KEY = "speed-benchmark"
ROUNDS = 7
SETTLE_SECONDS = 6  # longer than the service waits before it reviews a changed cohort
START_ATTEMPTS = 600
ROOT = Path(__file__).parents[2]
_SERVE = "from app.cli.main import cli; cli(['serve', '--port={port}'])"
BARE = "import uvicorn; uvicorn.run('benchmarks.speed.floors:bare', factory=True, port={port}, access_log=False)"


class Client:
    """One kept-alive connection."""

    def __init__(self, port: int) -> None:
        self.port, self._connection = port, HTTPConnection("127.0.0.1", port)

    def send(self, verb: str, path: str, body: bytes | None = None) -> bytes:
        if self._connection.sock and select([self._connection.sock], [], [], 0)[0]:
            self._connection.close()  # the server ended it while it was idle
        self._connection.request(
            verb, path, body, {"Authorization": f"Bearer {KEY}", "Content-Type": "application/json"}
        )
        response = self._connection.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{verb} {path} answered {response.status}: {answer[:300]!r}")
        return answer

    def call(self, verb: str, path: str, body: object = None) -> Any:
        return json.loads(self.send(verb, path, None if body is None else json.dumps(body).encode()))

    def make_cohort(self, cohort_id: str, **settings: object) -> None:
        self.call("PUT", f"/v1/cohorts/{cohort_id}", {"rated_capacity_ah": 2, "auto_learn": False, **settings})

    def seed(self, cohort_id: str, cells: Sequence[str], cycles: Sequence[int]) -> None:
        rows = [reading(cell, cycle) | {"cell_id": cell, "cohort_id": cohort_id} for cycle in cycles for cell in cells]
        for start in range(0, len(rows), 10_000):
            self.call("POST", "/v1/measurements", {"measurements": rows[start : start + 10_000]})


class Server(Client):
    def __init__(self, port: int, pid: int) -> None:
        super().__init__(port)
        self.pid = pid

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self._worker().pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def cpu_seconds(self) -> float:
        return sum(self._worker().cpu_times()[:2])

    def settle(self) -> None:
        """Wait out its background work, which would slow the turn of another server on the same cores."""
        before = -1.0
        while (now := self.cpu_seconds()) - before > 0.3:
            before = now
            time.sleep(SETTLE_SECONDS)

    def _worker(self) -> psutil.Process:
        (worker,) = psutil.Process(self.pid).children()
        return worker


def reading(cell: str, cycle: int) -> dict[str, Any]:
    """A cell that outlives the benchmark."""
    return {"cycle": cycle, "capacity_ah": round(2 - 1.5e-5 * cycle + Random(f"{cell} {cycle}").gauss(0, 0.003), 5)}


@contextmanager
def running(database_url: str, checkout: Path = ROOT, program: str = _SERVE) -> Iterator[Server]:
    """One worker of the release in `checkout`, with keys, metrics and request logs as in production."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = {"CELLSPAN_DATABASE_URL": database_url, "CELLSPAN_ADMIN_KEY": KEY, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", program.format(port=port)]
    settings["PYTHONPATH"] = str(checkout)
    with subprocess.Popen(
        command, cwd=checkout, env=os.environ | settings, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            for _ in range(START_ATTEMPTS):
                with suppress(ConnectionError):
                    Client(port).send("GET", "/healthz")
                    break
                time.sleep(0.1)
            yield Server(port, process.pid)
        finally:
            process.terminate()


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turn(*measures: Callable[[], float]) -> list[float]:
    """The median of each, taken in alternation so that a busy moment costs all alike."""
    return [
        median(values) for values in zip(*([measure() for measure in measures] for _ in range(ROUNDS)), strict=True)
    ]


def rate(port: int, cells: Sequence[str], request: Callable[[Client, str], object], each: int) -> float:
    """Requests a second, from one connection for each cell."""

    def repeat(cell: str) -> None:
        client = Client(port)
        for _ in range(each):
            request(client, cell)

    with ThreadPoolExecutor(len(cells)) as pool:
        return len(cells) * each / seconds(lambda: list(pool.map(repeat, cells)))
