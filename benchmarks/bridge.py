"""Replays a file of samples through mosquitto and `cellspan bridge` into a real service.

    python -m benchmarks.bridge DATA_DIR/field/laptop_samples.csv.gz --rated-ah 6.7

Each value goes on its own topic, with its time. Part-way through, the bridge is killed and the service restarted.
"""

import argparse
import csv
import gzip
import json
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from app.bridge.buffer import opened
from app.fields import parse_time
from tests.bridge.mosquitto import Mosquitto
from tests.operations.processes import eventually, free_port
from tests.operations.service import CELLSPAN, KEY, Service, environment

FIELDS = ("current_a", "soc_percent", "voltage_v")
MAPPING = '[sample]\ntime_key = "time"\n' + "".join(
    f'{name} = {{ topic = "replay/{{cell}}/{name}", key = "value" }}\n' for name in FIELDS
)
SAMPLES_AT_ONCE = 2_000


class Rig:
    def __init__(self, folder: Path, rated_ah: float) -> None:
        self.folder, self.rated_ah, self.port = folder, rated_ah, free_port()
        self.mosquitto = Mosquitto(folder, "allow_anonymous true", "max_queued_messages 0")
        (folder / "replay.toml").write_text(MAPPING)

    def start_service(self) -> None:
        self.service = Service(self.folder, [f"--port={self.port}", "--workers=1"], {}).ready()

    def start_bridge(self) -> None:
        options = f"--broker {self.mosquitto.url} --url http://127.0.0.1:{self.port} --rated-ah {self.rated_ah}"
        command = [CELLSPAN, "bridge", *options.split(), "--mapping", "replay.toml", "--cohort", "replay"]
        with (self.folder / "bridge.log").open("a") as log:
            self.bridge = subprocess.Popen(command, cwd=self.folder, env=environment({"api_key": KEY}), stderr=log)

    def stop_bridge(self) -> None:
        self.bridge.kill()
        self.bridge.wait()

    @property
    def log(self) -> str:
        return (self.folder / "bridge.log").read_text()

    def publish(self, samples: list[dict[str, str]]) -> None:
        self.mosquitto.publish(
            (f"replay/{sample['cell_id']}/{name}", json.dumps({"time": sample["measured_at"], "value": sample[name]}))
            for sample in samples
            for name in FIELDS
        )


def replay(rig: Rig, samples: list[dict[str, str]]) -> None:
    shares = [samples[start : start + SAMPLES_AT_ONCE] for start in range(0, len(samples), SAMPLES_AT_ONCE)]
    cell_id, started = samples[-1]["cell_id"], time.monotonic()
    eventually(lambda: "Listening" in rig.log, "the bridge listens")
    with opened(rig.folder / "cellspan-bridge.db") as buffer:
        for index, share in enumerate(shares):
            rig.publish(share)
            if index == len(shares) // 3:
                rig.stop_bridge()
                rig.start_bridge()
            elif index == len(shares) // 2:
                rig.service.close()
            elif index == 2 * len(shares) // 3:
                rig.start_service()
        last = parse_time(samples[-1]["measured_at"]).timestamp()
        while buffer.batteries("samples")[cell_id].last_row_time < last or buffer.count_waiting():
            assert rig.bridge.poll() is None, rig.log
            time.sleep(0.5)
        refused = list(buffer.refused())
    print(rig.log)
    print(f"{len(samples):,} samples in {time.monotonic() - started:.0f} s; {len(refused)} refused", *refused[:3])
    print("Through the bridge:", summary(rig.service, cell_id))


def post_directly(service: Service, samples: list[dict[str, str]], rated_ah: float) -> None:
    """Any sample that the bridge had lost or changed would show as a difference in the readings."""
    service.http.put("/v1/cohorts/direct", json={"rated_capacity_ah": rated_ah}).raise_for_status()
    cell = {"cell_id": "direct", "cohort_id": "direct"}
    rows = [cell | {"measured_at": s["measured_at"]} | {n: float(s[n]) for n in FIELDS if s[n]} for s in samples]
    for start in range(0, len(rows), SAMPLES_AT_ONCE):
        service.http.post("/v1/samples", json={"samples": rows[start : start + SAMPLES_AT_ONCE]})
    print("Posted directly:   ", summary(service, "direct"))
    print("The readings are the same:", readings(service, "direct") == readings(service, samples[-1]["cell_id"]))


def readings(service: Service, cell_id: str) -> list[dict[str, object]]:
    found, query = [], {}
    while True:
        page = service.http.get(f"/v1/cells/{cell_id}/measurements", params=query).raise_for_status().json()
        found += [row | {"received_at": None} for row in page["data"]]
        if page["next_cursor"] is None:
            return found
        query = {"cursor": page["next_cursor"]}


def summary(service: Service, cell_id: str) -> str:
    forecast = service.http.get(f"/v1/cells/{cell_id}/rul").raise_for_status().json()
    return json.dumps({name: forecast[name] for name in ("status", "age", "soh", "rul", "eol_date", "flags")})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="One cell's samples, as gzipped CSV.")
    parser.add_argument("--rated-ah", type=float, required=True)
    given = parser.parse_args()
    with gzip.open(given.file, "rt", newline="") as file:
        samples = list(csv.DictReader(file))
    with TemporaryDirectory() as folder, ExitStack() as running:
        rig = Rig(Path(folder), given.rated_ah)
        running.callback(rig.mosquitto.stop)
        rig.start_service()
        running.callback(lambda: rig.service.close())
        rig.start_bridge()
        running.callback(rig.stop_bridge)
        replay(rig, samples)
        post_directly(rig.service, samples, given.rated_ah)


if __name__ == "__main__":
    main()
