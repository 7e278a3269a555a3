from collections.abc import Sequence
from typing import Any

from app.limits import BATCH_READINGS
from benchmarks.speed.rig import Client


def post(client: Client, samples: Sequence[dict[str, Any]]) -> None:
    for start in range(0, len(samples), BATCH_READINGS):
        client.call("POST", "/v1/samples", {"samples": samples[start : start + BATCH_READINGS]})


def readings(client: Client, cell_id: str) -> list[dict[str, Any]]:
    path = f"/v1/cells/{cell_id}/measurements?limit=1000"
    page = client.call("GET", path)
    rows: list[dict[str, Any]] = page["data"]
    while page["next_cursor"]:
        page = client.call("GET", f"{path}&cursor={page['next_cursor']}")
        rows += page["data"]
    return rows
