"""PgBouncer in transaction mode, with the settings that docs/operations.md advises."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from app.storage.embedded.programs import Programs, account_for
from tests.operations.processes import eventually, free_port, system_program
from tests.operations.system_postgres import answers

# Fewer server connections than clients, so that each is passed from one replica to the other.
CONFIGURATION = """
[databases]
postgres = host=127.0.0.1 port={postgres_port} user=cellspan
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
query_wait_timeout = 5
server_login_retry = 1
"""


@contextmanager
def pgbouncer(postgres_port):
    program, port = Path(system_program("pgbouncer", "pgbouncer")), free_port()
    url = f"postgresql://cellspan@127.0.0.1:{port}/postgres"
    with tempfile.TemporaryDirectory(prefix="cellspan-test-", dir="/tmp") as name:
        folder = Path(name)
        (folder / "pgbouncer.ini").write_text(CONFIGURATION.format(postgres_port=postgres_port, port=port))
        programs = Programs(program.parent, account_for(folder))
        programs.hand_over(folder)
        with programs.start(program.name, str(folder / "pgbouncer.ini"), output=subprocess.DEVNULL) as process:
            try:
                eventually(lambda: answers(url), "PgBouncer answers")
                yield url
            finally:
                process.kill()
