"""Streams the demo's fleet into a service through its HTTP API, as gateways would."""

import logging
import threading
from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from math import ceil
from typing import Any

import httpx

from app import limits
from app.simulation.cells import SimulatedReading, timestamp
from app.simulation.demo_ageing import E_BIKES, GRID_STORAGE
from app.simulation.demo_depot import BusDepot
from app.simulation.demo_fleet import DemoCohort

logger = logging.getLogger(__name__)

COHORTS: tuple[DemoCohort, ...] = (BusDepot(), E_BIKES, GRID_STORAGE)
# History goes in by stages, with learning between, so that cells have past forecasts and cohorts a track record.
HISTORY_BATCHES, BATCHES_PER_LEARNING = 12, 3
LEAST_BATCH = 300
# The latest readings are held back and trickled in, since cells cycle too slowly to watch.
HELD_BACK = timedelta(days=3)
TRICKLE_SECONDS = 4.0


def create_demo_cohorts(url: str) -> None:
    """Call this before saying that the demo is ready, so that a first post finds its cohort."""
    with _client(url) as client:
        for cohort in COHORTS:
            _create(client, cohort)


def stream_demo(url: str, stop: threading.Event) -> None:
    """Post the fleet's history, then each new reading until `stop`. A later run carries on from what is stored."""
    with _client(url) as client:
        for reading in post_history(client, datetime.now(UTC), stop):
            while not stop.wait(TRICKLE_SECONDS) and reading["measured_at"] > timestamp(datetime.now(UTC)):
                pass
            if stop.is_set():
                return
            try:
                _call(client, "POST", "/v1/measurements", json={"measurements": [reading]})
            except httpx.HTTPError as error:  # such as a cell that the user has deleted
                logger.warning("A simulated reading of %s was not stored: %s", reading["cell_id"], error)


def post_history(client: httpx.Client, now: datetime, stop: threading.Event) -> list[SimulatedReading]:
    """Bring the service nearly up to `now`, a cohort at a time. Returns the readings that are left, oldest first."""
    cutoff = timestamp(now - HELD_BACK)
    left = [reading for cohort in COHORTS if not stop.is_set() for reading in _post_until(client, cohort, cutoff, stop)]
    return sorted(left, key=_time_of)


def _post_until(client: httpx.Client, cohort: DemoCohort, cutoff: str, stop: threading.Event) -> list[SimulatedReading]:
    cells = list(cohort.cells(_create(client, cohort)))
    stored = {row["cell_id"]: row for row in _call(client, "GET", f"/v1/cells?cohort_id={cohort.id}")["data"]}
    unsent: list[SimulatedReading] = []
    for cell in cells:
        if cell.id not in stored:
            _call(client, "PUT", f"/v1/cells/{cell.id}", json={"cohort_id": cohort.id, **cell.settings})
        latest_cycle = stored.get(cell.id, {}).get("cycle") or 0
        unsent += [reading for reading in cell.readings if reading["cycle"] > latest_cycle]
    unsent.sort(key=_time_of)

    past = unsent[: bisect_right(unsent, cutoff, key=_time_of)]
    size = min(max(ceil(len(past) / HISTORY_BATCHES), LEAST_BATCH), limits.BATCH_READINGS)
    for number, first in enumerate(range(0, len(past), size), start=1):
        if stop.is_set():
            return []
        _call(client, "POST", "/v1/measurements", json={"measurements": past[first : first + size]})
        if number % BATCHES_PER_LEARNING == 0:
            _call(client, "POST", f"/v1/cohorts/{cohort.id}/learn")
    for cell in cells:
        if cell.retired_at and cell.retired_at <= cutoff:
            _call(client, "PUT", f"/v1/cells/{cell.id}/retirement")
    return unsent[len(past) :]


def _time_of(reading: SimulatedReading) -> str:
    return reading["measured_at"]


def _create(client: httpx.Client, cohort: DemoCohort) -> datetime:
    """When the cohort was created. One that exists keeps the settings that the user may have changed."""
    path = f"/v1/cohorts/{cohort.id}"
    if client.get(path).status_code == httpx.codes.NOT_FOUND:
        _call(client, "PUT", path, json=cohort.settings)
    return datetime.fromisoformat(_call(client, "GET", path)["created_at"])


def _client(url: str) -> httpx.Client:
    # A proxy named in the environment could not reach the demo, which listens on loopback.
    return httpx.Client(base_url=url, timeout=60, trust_env=False)


def _call(client: httpx.Client, verb: str, path: str, json: object = None) -> Any:
    return client.request(verb, path, json=json).raise_for_status().json()
