"""Reads a data folder: `fleets.json` gives each fleet's capacities, and NAME.csv its readings."""

import csv
import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from app.backtest.fleet import true_life
from app.prognostics import timeline
from app.prognostics.records import Records

SHORTEST_SCORED_LIFE = 50


@dataclass(frozen=True, eq=False)
class FleetCell:
    observations: Records
    life: float | None  # the truth, known from the whole series

    def readings_until(self, age: float) -> int:
        return int(np.searchsorted(self.observations["age"], age, "right"))


@dataclass(frozen=True)
class Fleet:
    name: str
    threshold: float
    cells: list[FleetCell]

    @property
    def scored(self) -> dict[int, float]:
        """The true life of each cell that is scored, by its index."""
        return {index: cell.life for index, cell in enumerate(self.cells) if (cell.life or 0) >= SHORTEST_SCORED_LIFE}


def read_fleets(folder: Path) -> list[Fleet]:
    if not (folder / "fleets.json").is_file():
        raise SystemExit(f"{folder} has no fleets.json. Give the folder that holds it and the fleets' CSV files.")
    return [
        _read_fleet(folder / f"{name}.csv", limits["rated_capacity_ah"], limits["eol_capacity_ah"])
        for name, limits in json.loads((folder / "fleets.json").read_text()).items()
    ]


def _read_fleet(path: Path, rated_capacity_ah: float, eol_capacity_ah: float) -> Fleet:
    logs: dict[str, dict[float, timeline.Reading]] = defaultdict(dict)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            if row["capacity_ah"]:
                time = datetime.fromisoformat(row["measured_at"]) if row.get("measured_at") else None
                reading = timeline.Reading(float(row["cycle"]), float(row["capacity_ah"]), time)
                logs[row["cell_id"]].setdefault(reading.number, reading)
    threshold = eol_capacity_ah / rated_capacity_ah
    histories = [timeline.place(logs[name].values()).observations(rated_capacity_ah) for name in sorted(logs)]
    cells = [FleetCell(history, true_life(history["age"], history["capacity"], threshold)) for history in histories]
    return Fleet(path.stem, threshold, cells)
