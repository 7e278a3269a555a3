"""Keeps a number of worker processes serving one socket. None outlives its parent, however that ends."""

import logging
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from app.storage.embedded.locks import opened, try_lock

logger = logging.getLogger(__name__)

_CHECK_SECONDS = 0.5
# The matrices are small and the workers already fill the cores, so BLAS's own threads would only contend.
_ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerStartError(RuntimeError):
    pass


@dataclass(frozen=True)
class _Worker:
    process: subprocess.Popen[bytes]
    line: socket.socket

    def wait_until_ready(self) -> None:
        if not self.line.recv(16):
            raise WorkerStartError("A worker could not start. Its error is above.")


class Workers:
    def __init__(self, listener: socket.socket, environment: Mapping[str, str]) -> None:
        self._listener = listener
        self._environment = environment
        self._running: list[_Worker] = []

    def start(self, count: int) -> None:
        for _ in range(count):
            self._running.append(self._spawn())
        for worker in self._running:
            worker.wait_until_ready()

    def keep_alive(self) -> NoReturn:
        """Replace each worker that dies, until interrupted."""
        while True:
            time.sleep(_CHECK_SECONDS)
            for index, worker in enumerate(self._running):
                if (status := worker.process.poll()) is not None:
                    logger.error("Worker %d ended with status %d; starting another", worker.process.pid, status)
                    worker.line.close()
                    self._running[index] = self._spawn()
                    self._running[index].wait_until_ready()

    def stop(self) -> None:
        """Refuse new connections and finish the requests in hand. Another interruption abandons those."""
        self._listener.close()
        try:
            for worker in self._running:
                worker.line.close()
            for worker in self._running:
                worker.process.wait()
        finally:
            for worker in self._running:
                worker.process.kill()
                worker.process.wait()

    def _spawn(self) -> _Worker:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                # -P: a folder named `app` where the user stands must not be imported in place of ours.
                [sys.executable, "-P", "-m", "app.operations.worker", str(self._listener.fileno())],
                stdin=theirs.fileno(),
                pass_fds=(self._listener.fileno(),),
                env=self._environment,
                start_new_session=True,  # Ctrl-C reaches the parent alone, which stops things in order
            )
        return _Worker(process, ours)


@contextmanager
def running_workers(listener: socket.socket, count: int, settings: Mapping[str, str]) -> Iterator[Workers]:
    """Yields once every worker serves. `settings` are environment variables to add to our own."""
    with (
        tempfile.TemporaryDirectory(prefix="cellspan-metrics-") as metrics_folder,
        opened(Path(metrics_folder)) as held,
    ):
        try_lock(held)  # systemd's cleaning of /tmp spares a locked folder
        environment = {**os.environ, **_ONE_BLAS_THREAD, **settings, "PROMETHEUS_MULTIPROC_DIR": metrics_folder}
        workers = Workers(listener, environment)
        try:
            workers.start(count)
            yield workers
        finally:
            workers.stop()
