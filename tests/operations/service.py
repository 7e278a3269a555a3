"""`cellspan` as a real process."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from uuid import uuid4

import httpx

from tests.operations.processes import PATIENCE_SECONDS, alive, eventually, family_of, kill_all

CELLSPAN = Path(sys.executable).with_name("cellspan")
KEY = "operations-admin-key"
COHORT = {"rated_capacity_ah": 2.0, "auto_learn": False}


def environment(settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("CELLSPAN_")}
    return inherited | {f"CELLSPAN_{name.upper()}": str(value) for name, value in settings.items()}


def cellspan(*arguments, cwd, **settings):
    options = {"cwd": cwd, "env": environment(settings), "timeout": PATIENCE_SECONDS}
    return subprocess.run([CELLSPAN, *arguments], capture_output=True, text=True, **options)


def reading(cell_id, cycle):
    """A steady fade with a ripple, and a regeneration every 20 cycles."""
    ripple = 0.002 * ((cycle * 7 + sum(cell_id.encode())) % 5)
    capacity_ah = round(2.0 - 0.005 * cycle + ripple + 0.06 * 0.6 ** (cycle % 20), 4)
    return {"cell_id": cell_id, "cohort_id": "fleet", "cycle": cycle, "capacity_ah": capacity_ah}


class Service:
    def __init__(self, folder, options, settings):
        name = uuid4().hex
        self._output, self._log = folder / f"{name}.out", folder / f"{name}.log"
        self.http = httpx.Client(headers={"Authorization": f"Bearer {KEY}"}, timeout=PATIENCE_SECONDS, trust_env=False)
        with self._output.open("w") as output, self._log.open("w") as log:
            self.process = subprocess.Popen(
                [CELLSPAN, "serve", "--port=0", *options],
                cwd=folder,
                env=environment({"admin_key": KEY, **settings}),
                stdout=output,
                stderr=log,
                start_new_session=True,
            )

    def ready(self):
        eventually(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, "the service is ready")
        assert self.process.poll() is None, self.log
        self.http.base_url = re.search(r"ready at (\S+)", self.output)[1]
        self.port = self.http.base_url.port
        return self

    @property
    def output(self):
        return self._output.read_text()

    @property
    def log(self):
        return self._log.read_text()

    def log_lines(self):
        return [json.loads(line) for line in self.log.splitlines()]

    def family(self):
        return family_of(self.process.pid)

    def workers(self):
        return [process for process in alive(self.family()) if "app.operations.worker" in process.cmdline()]

    def post(self, readings):
        return self.http.post("/v1/measurements", json={"measurements": readings})

    def create_cohort(self):
        self.http.put("/v1/cohorts/fleet", json=COHORT).raise_for_status()

    def close(self):
        self.http.close()
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            kill_all(self.family())
            raise
