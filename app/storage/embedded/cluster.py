"""Postgres's files in the data folder: creating them, and taking them over from a killed run."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from app.storage.embedded.errors import EmbeddedPostgresError
from app.storage.embedded.locks import opened, try_lock
from app.storage.embedded.programs import POSTGRES_MAJOR, Programs

POLL_SECONDS = 0.02
_TAKE_OVER_SECONDS = 60
_SUPERUSER = "cellspan"

# Lines of postmaster.pid, from Postgres's src/include/utils/pidfile.h.
_PID, _PORT, _SOCKET_FOLDER, _STATUS = 0, 3, 4, 7


def create(cluster: Path, programs: Programs) -> None:
    """Builds aside and renames, so that an interrupted first start leaves no half-made cluster."""
    draft = cluster.with_suffix(".new")
    if draft.exists():
        with opened(draft) as descriptor:
            take_over(draft, descriptor)
        shutil.rmtree(draft)
    draft.mkdir()
    programs.hand_over(draft)
    with opened(draft) as descriptor:
        try_lock(descriptor)
        initdb = programs.start(
            "initdb",
            f"--pgdata={programs.address_of(draft, descriptor)}",
            f"--username={_SUPERUSER}",
            "--encoding=UTF8",
            "--locale-provider=builtin",  # sorts alike whatever the machine's C library
            "--builtin-locale=C.UTF-8",
            "--auth-local=trust",  # the socket's folder admits its owner alone
            "--auth-host=reject",
            output=subprocess.PIPE,
            inherit=(descriptor,),
        )
        try:
            output, _ = initdb.communicate()
        except BaseException:
            os.killpg(initdb.pid, signal.SIGKILL)
            initdb.wait()
            raise
    if initdb.returncode != 0:
        raise EmbeddedPostgresError(f"Could not create a database in {cluster}:\n{output.decode(errors='replace')}")
    draft.rename(cluster)


def check_version(cluster: Path) -> None:
    version_file = cluster / "PG_VERSION"
    if not version_file.exists():
        raise EmbeddedPostgresError(f"{cluster} is not a Postgres database. Choose another --data-dir.")
    if (major := version_file.read_text().strip()) != POSTGRES_MAJOR:
        raise EmbeddedPostgresError(
            f"{cluster} was made by Postgres {major}, and this Cellspan embeds {POSTGRES_MAJOR}. Run `cellspan backup` "
            "with the release that made it, then `cellspan restore` into a new --data-dir."
        )


def take_over(cluster: Path, descriptor: int) -> None:
    """Lock the cluster. Postgres's processes inherit the lock, so getting it proves that none is left."""
    deadline = time.monotonic() + _TAKE_OVER_SECONDS
    if not try_lock(descriptor) and (lines := _pid_file(cluster)) and int(lines[_PID]) > 0:
        with suppress(ProcessLookupError):
            os.kill(int(lines[_PID]), signal.SIGINT)
    while not try_lock(descriptor):
        if time.monotonic() > deadline:
            raise EmbeddedPostgresError(f"An earlier Postgres still uses {cluster}. Stop it, and start again.")
        time.sleep(POLL_SECONDS)
    # Postgres would refuse to start if some other process had been given the pid in this file.
    (cluster / "postmaster.pid").unlink(missing_ok=True)


def url_when_ready(cluster: Path) -> str | None:
    lines = _pid_file(cluster)
    if len(lines) <= _STATUS or lines[_STATUS] != "ready":
        return None
    return f"postgresql://{_SUPERUSER}@/postgres?host={quote(lines[_SOCKET_FOLDER])}&port={lines[_PORT]}"


def _pid_file(cluster: Path) -> list[str]:
    try:
        return [line.strip() for line in (cluster / "postmaster.pid").read_text(errors="replace").splitlines()]
    except FileNotFoundError:
        return []
