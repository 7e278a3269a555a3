"""A fleet as the engine takes it: clean, or through a view that shows it as a gateway in service would."""

from dataclasses import dataclass
from datetime import datetime
from math import inf
from pathlib import Path
from statistics import median

import numpy as np

from app.prognostics import timeline
from app.prognostics.records import Records
from benchmarks.accuracy.logs import SHORTEST_SCORED_LIFE, Log, ratings, read_logs, with_cut_off
from benchmarks.accuracy.views import view_named

CLEAN = "whole"


@dataclass(frozen=True, eq=False)
class FleetCell:
    observations: Records
    life: float | None  # the truth, known from the whole clean series
    name: str = ""

    def readings_until(self, age: float) -> int:
        return int(np.searchsorted(self.observations["age"], age, "right"))


@dataclass(frozen=True)
class Fleet:
    name: str
    threshold: float
    cells: list[FleetCell]
    cut_off: float = inf
    clean_life: float | None = None  # `typical_life` before a view left any cell out

    @property
    def scored(self) -> dict[int, float]:
        """The true life of each cell that is scored, by its index."""
        return {index: cell.life for index, cell in enumerate(self.cells) if (cell.life or 0) >= SHORTEST_SCORED_LIFE}

    @property
    def typical_life(self) -> float:
        return median(self.scored.values())


def read_fleets(folder: Path) -> list[Fleet]:
    """Every fleet, clean, with no life cut off."""
    return [
        Fleet(name, eol_ah / rated_ah, [_cell(log, rated_ah) for log in read_logs(folder, name)])
        for name, (rated_ah, eol_ah) in ratings(folder).items()
    ]


def read_view(folder: Path, name: str, view: str = CLEAN) -> Fleet:
    """One fleet as it is scored."""
    rated_ah, eol_ah = ratings(folder)[name]
    logs = with_cut_off(read_logs(folder, name), eol_ah)
    clean_life = median(log.life for log in logs if (log.life or 0) >= SHORTEST_SCORED_LIFE)
    seen = logs if view == CLEAN else view_named(view)(logs, rated_ah)
    return Fleet(name, eol_ah / rated_ah, [_cell(log, rated_ah) for log in seen], logs[0].cut_off, clean_life)


def _cell(log: Log, rated_capacity_ah: float) -> FleetCell:
    def reading(row: dict) -> timeline.Reading:
        time = datetime.fromisoformat(row["measured_at"]) if "measured_at" in row else None
        return timeline.Reading(row["cycle"], row["capacity_ah"], time, temperature_c=row.get("temperature_c"))

    return FleetCell(timeline.place(map(reading, log.rows)).observations(rated_capacity_ah), log.life, log.name)
