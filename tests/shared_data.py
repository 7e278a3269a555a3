"""Real ageing data from the `shared` folder beside the checkout. Tests that need it skip without it."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from app.prognostics.records import OBSERVATION

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"shared/{relative} is absent")
    return path


def fleet_readings(name):
    """Each cell's readings, as a gateway would post them."""
    cells = defaultdict(list)
    with shared_file(f"data/{name}.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            if row["capacity_ah"]:
                reading = {"cycle": float(row["cycle"]), "capacity_ah": float(row["capacity_ah"])}
                if row.get("measured_at"):
                    reading["measured_at"] = row["measured_at"]
                cells[row["cell_id"]].append(reading)
    return dict(cells)


def observations(ages, capacities):
    """Full discharges with no times, for the engine. Capacities are shares of rated."""
    history = np.zeros(len(ages), OBSERVATION)
    history["age"], history["capacity"], history["depth"] = ages, capacities, 1
    history["rest_hours"] = history["temperature_c"] = history["calendar_day"] = np.nan
    return history
