"""One serving process. `workers.py` runs it with a listening socket, and a line to its parent as standard input."""

import os
import socket
import sys
import threading
import time
from contextlib import suppress

import uvicorn

from app.operations.logs import configure_logging
from app.operations.tuning import tune_interpreter
from app.settings import Settings

_GRACE_SECONDS = 60  # for the requests in hand at shutdown
_TIDYING_SECONDS = 5
# Longer than the 60 s for which common load balancers keep an idle connection, so that they never reuse a closed one.
_KEEP_ALIVE_SECONDS = 75


class _Worker(uvicorn.Server):
    def __init__(self, parent: socket.socket) -> None:
        config = uvicorn.Config(
            "app.main:create_app",
            factory=True,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        super().__init__(config)
        self._parent = parent
        threading.Thread(target=self._stop_with_parent, daemon=True).start()

    async def main_loop(self) -> None:
        tune_interpreter()
        with suppress(OSError):
            self._parent.send(b"ready")
        await super().main_loop()

    def _stop_with_parent(self) -> None:
        """The line closes when the parent wants us to stop, and also when it is killed."""
        with suppress(OSError):
            self._parent.recv(1)
        self.should_exit = True
        # A thread that is stuck in the database cannot be cancelled, and would keep the process alive.
        time.sleep(_GRACE_SECONDS + _TIDYING_SECONDS)
        os._exit(1)


if __name__ == "__main__":
    configure_logging(Settings())
    _Worker(socket.socket(fileno=sys.stdin.fileno())).run([socket.socket(fileno=int(sys.argv[1]))])
