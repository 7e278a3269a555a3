"""Who owns a data folder, and how others reach its server."""

import fcntl
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from app.storage.embedded.cluster import POLL_SECONDS, check_version, create, url_when_ready
from app.storage.embedded.errors import DataDirInUseError, EmbeddedPostgresError
from app.storage.embedded.locks import opened, try_lock
from app.storage.embedded.postmaster import Postmaster
from app.storage.embedded.programs import find_programs

_CLUSTER = "postgres"
_SCRATCH_PARENT = "/tmp"  # not $TMPDIR: a socket's path is limited to about 100 bytes, and any account must reach it


def holds_data(data_dir: Path) -> bool:
    return (data_dir.expanduser() / _CLUSTER).exists()


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[str]:
    """Run Postgres on `data_dir`, which is created if need be, and yield its URL. It listens on no TCP port."""
    data_dir = data_dir.expanduser().resolve()
    cluster = data_dir / _CLUSTER
    with ExitStack() as stack:
        with _explained(data_dir):
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not try_lock(stack.enter_context(opened(data_dir))):
                raise DataDirInUseError(
                    f"Another Cellspan is using {data_dir}. Stop it, or give this one its own --data-dir."
                )
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cellspan-", dir=_SCRATCH_PARENT)))
            scratch.chmod(0o711)
            try_lock(stack.enter_context(opened(scratch)))  # systemd's cleaning of /tmp spares a locked folder
            programs = find_programs(cluster, scratch)
            if not cluster.exists():
                create(cluster, programs)
            check_version(cluster)
            programs.hand_over(cluster)
            url = stack.enter_context(Postmaster(programs, cluster, scratch).running())
        yield url


@contextmanager
def shared_postgres(data_dir: Path) -> Iterator[str]:
    """For short commands: the server that is running on `data_dir`, or else one started for the duration."""
    data_dir = data_dir.expanduser().resolve()
    turn_file = data_dir / "commands.lock"
    with ExitStack() as stack:
        with _explained(data_dir):
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not turn_file.exists():
                turn_file.touch()
            # Commands take turns, so that none borrows a server which another is about to stop.
            turn = stack.enter_context(opened(turn_file))
            fcntl.flock(turn, fcntl.LOCK_EX)
            url = None
            while url is None:
                try:
                    url = stack.enter_context(embedded_postgres(data_dir))
                except DataDirInUseError:
                    if url := url_when_ready(data_dir / _CLUSTER):
                        fcntl.flock(turn, fcntl.LOCK_UN)
                    else:
                        time.sleep(POLL_SECONDS)
        yield url


@contextmanager
def _explained(data_dir: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EmbeddedPostgresError(
            f"Cannot keep data in {data_dir}: {error}. Choose a --data-dir that is a folder of your own."
        ) from error
