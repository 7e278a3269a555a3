"""A throwaway server from an installed Postgres, on a loopback port.

`python -m tests.operations.system_postgres BIN_FOLDER COMMAND...` runs the tests' command against one.
"""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg

from app.storage.embedded.programs import Programs, account_for
from tests.operations.processes import eventually, free_port

DEBIAN_POSTGRES_15 = "/usr/lib/postgresql/15/bin"


def answers(url):
    try:
        psycopg.connect(url, connect_timeout=5).close()
    except psycopg.OperationalError:
        return False
    return True


class SystemPostgres:
    def __init__(self, bin_folder, folder):
        self.port = free_port()
        self.url = f"postgresql://cellspan@127.0.0.1:{self.port}/postgres"
        self._folder = folder
        self._programs = Programs(bin_folder, account_for(folder))
        self._programs.hand_over(folder)
        options = (f"--pgdata={folder}", "--username=cellspan", "--auth=trust", "--encoding=UTF8", "--no-sync")
        initdb = self._programs.start("initdb", *options, output=subprocess.PIPE)
        output, _ = initdb.communicate()
        assert initdb.returncode == 0, output

    def start(self):
        options = (f"--port={self.port}", "--listen_addresses=127.0.0.1", "--unix_socket_directories=")
        self._process = self._programs.start("postgres", "-D", str(self._folder), *options, output=subprocess.DEVNULL)
        eventually(lambda: self._process.poll() is not None or answers(self.url), "Postgres answers")
        assert self._process.poll() is None, "Postgres did not start"

    def crash(self):
        """Stop with no checkpoint, so that the next start has to recover from the write-ahead log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()


@contextmanager
def system_postgres(bin_folder):
    with tempfile.TemporaryDirectory(prefix="cellspan-test-", dir="/tmp") as folder:
        server = SystemPostgres(Path(bin_folder), Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()


if __name__ == "__main__":
    if not Path(sys.argv[1], "initdb").exists():
        sys.exit(f"No Postgres in {sys.argv[1]}. Install Debian's postgresql-15, or set POSTGRES_BIN.")
    with system_postgres(sys.argv[1]) as postgres:
        sys.exit(subprocess.call(sys.argv[2:], env={**os.environ, "CELLSPAN_TEST_DATABASE_URL": postgres.url}))
