"""The papers' cells, each with the threshold that its paper uses."""

import csv
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path

from app.backtest.fleet import true_life
from app.prognostics import timeline
from app.prognostics.records import Records

RATED_CAPACITY_AH = {"nasa": 2.0, "calce": 1.1, "calce_half_c": 1.1, "nasa_randomized": 2.1}


@dataclass(frozen=True, eq=False)
class PaperCell:
    fleet: str
    name: str
    observations: Records
    threshold: float = 0.0
    life: float | None = None

    @cache  # noqa: B019 - the same cell again, so that it is tracked once
    def until(self, eol_capacity_ah: float) -> "PaperCell":
        """The same cell with an end of life, which the papers count in whole cycles."""
        threshold = eol_capacity_ah / RATED_CAPACITY_AH[self.fleet]
        ages, capacities = self.observations["age"], self.observations["capacity"]
        if self.fleet == "nasa":  # no dips, so the first low reading is the end
            low = ages[capacities <= threshold]
            return replace(self, threshold=threshold, life=float(low[0]) if low.size else None)
        life = true_life(ages, capacities, threshold)
        return replace(self, threshold=threshold, life=life and float(ages[ages >= life][0]))

    def every(self, stride: int) -> "PaperCell":
        return replace(self, observations=self.observations[stride - 1 :: stride])


@cache
def read(folder: Path, fleet: str) -> dict[str, PaperCell]:
    path = folder / f"{fleet}.csv"
    if not path.is_file():
        raise SystemExit(f"{path} is missing. Give the folder that holds the fleets' CSV files.")
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["capacity_ah"]]
    cells = {}
    for name in sorted({row["cell_id"] for row in rows}):
        log = timeline.place(_reading(row) for row in rows if row["cell_id"] == name)
        cells[name] = PaperCell(fleet, name, log.observations(RATED_CAPACITY_AH[fleet]))
    return cells


def _reading(row: dict[str, str]) -> timeline.Reading:
    time = datetime.fromisoformat(row["measured_at"]) if row.get("measured_at") else None
    return timeline.Reading(float(row["cycle"]), float(row["capacity_ah"]), time)
