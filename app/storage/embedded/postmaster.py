"""The Postgres process: started, restarted if it dies, and never left behind."""

import logging
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from app.storage.embedded.cluster import POLL_SECONDS, take_over, url_when_ready
from app.storage.embedded.errors import EmbeddedPostgresError
from app.storage.embedded.locks import opened
from app.storage.embedded.programs import Programs

logger = logging.getLogger(__name__)

_CHECK_SECONDS = 1.0
_LOG_LINES_SHOWN = 8
_FAST_SHUTDOWN = signal.SIGINT

# Its input is a pipe from us, which closes without a line only if we are killed.
_WATCHDOG = 'read -r _ || { kill -INT "$1"; rm -rf "$2"; }'


@dataclass(frozen=True)
class Postmaster:
    programs: Programs
    cluster: Path
    scratch: Path

    @contextmanager
    def running(self) -> Iterator[str]:
        sockets = self.scratch / "socket"
        sockets.mkdir()
        self.programs.hand_over(sockets)
        process, watchdog = self._start(sockets)
        stopping = threading.Event()

        def restart_when_dead() -> None:
            nonlocal process, watchdog
            while not stopping.wait(_CHECK_SECONDS):
                if process.poll() is not None:
                    logger.error("Embedded Postgres stopped; starting it again. See %s", self._log)
                    _stop(process, watchdog)
                    (sockets / ".s.PGSQL.5432.lock").unlink(missing_ok=True)
                    try:
                        process, watchdog = self._start(sockets)
                    except (EmbeddedPostgresError, OSError):
                        logger.exception("Embedded Postgres did not start")

        supervisor = threading.Thread(target=restart_when_dead, name="postgres-supervisor", daemon=True)
        try:
            url = self._wait_until_ready(process)
            supervisor.start()
            yield url
        finally:
            stopping.set()
            if supervisor.is_alive():
                supervisor.join()
            _stop(process, watchdog)

    @property
    def _log(self) -> Path:
        return self.cluster.with_suffix(".log")

    def _start(self, sockets: Path) -> tuple[subprocess.Popen[bytes], subprocess.Popen[bytes]]:
        with opened(self.cluster) as descriptor, self._log.open("ab") as log:
            self._log.chmod(0o600)
            take_over(self.cluster, descriptor)
            process = self.programs.start(
                "postgres",
                *("-D", self.programs.address_of(self.cluster, descriptor)),
                f"--unix_socket_directories={sockets}",
                "--listen_addresses=",
                "--port=5432",
                "--log_checkpoints=off",
                output=log,
                inherit=(descriptor,),
            )
        watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "cellspan-watchdog", str(process.pid), self.scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        return process, watchdog

    def _wait_until_ready(self, process: subprocess.Popen[bytes]) -> str:
        """No time limit: recovery after a crash takes as long as it takes."""
        while process.poll() is None:
            if url := url_when_ready(self.cluster):
                return url
            time.sleep(POLL_SECONDS)
        last_lines = self._log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        raise EmbeddedPostgresError("\n".join([f"Embedded Postgres did not start. {self._log} ends:", *last_lines]))


def _stop(process: subprocess.Popen[bytes], watchdog: subprocess.Popen[bytes]) -> None:
    process.send_signal(_FAST_SHUTDOWN)
    process.wait()
    if watchdog.returncode is None:
        watchdog.communicate(b"done\n")
