"""Small helpers for tests that run real processes."""

import os
import shutil
import socket
import time
from contextlib import suppress

import psutil
import pytest

PATIENCE_SECONDS = 90  # only ever waited out by a failing test


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting until {what}"
        time.sleep(0.05)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def family_of(pid):
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def kill_all(processes):
    """As in a power cut: all are frozen first, so that none sees another die and tidies up."""
    for act in (psutil.Process.suspend, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                act(process)


def system_program(name, package, folder="/usr/sbin"):
    """A developer's machine may lack a Debian package; CI's may not."""
    path = shutil.which(name, path=os.pathsep.join([folder, os.environ["PATH"]]))
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs Debian's package {package}")
    return path
