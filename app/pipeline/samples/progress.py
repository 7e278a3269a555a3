"""Where a cell's estimation stands, and the readings that its estimates become."""

from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from app import limits
from app.fields import EPOCH
from app.prognostics.records import Records
from app.prognostics.samples.estimator import Estimator
from app.prognostics.samples.records import Estimate
from app.prognostics.timeline import Reading
from app.storage.cells import Cell

# Raise it when the estimator's state changes its meaning. Each cell then starts afresh from its legs.
STATE_VERSION = 1


@dataclass
class Progress:
    """All that the next reading needs, as long as the settings and the rest of the log stay as they are."""

    settings: str
    estimator: Estimator = field(default_factory=Estimator)
    bms_number: int = 0
    cycle_offset: float = 0.0
    last_cycle: float = -1.0
    trails_posted: bool = False  # a posted reading is newer than the last leg, so it may yet meet one that is made
    log_size: int = 0

    def dump(self) -> str:
        return _JSON.dump_json(self).decode()

    @staticmethod
    def load(stored: str | None, cell: Cell) -> "Progress | None":
        """None if it is damaged or out of date."""
        try:
            progress = _JSON.validate_json(stored or "")
        except ValidationError:
            return None
        return progress if progress.settings == settings_of(cell) else None

    def readings(self, cell: Cell, estimates: list[Estimate], cycles: list[float]) -> list[Reading]:
        readings = []
        for estimate, exact_cycle in zip(estimates, cycles, strict=True):
            cycle = round(exact_cycle, 4)
            if cycle == self.last_cycle or cycle > limits.CYCLE:
                continue
            self.last_cycle = cycle
            reading = Reading(
                cycle,
                float(f"{estimate.health * cell.rated_capacity_ah:.6g}"),
                EPOCH + timedelta(milliseconds=estimate.time_ms),
                temperature_c=None if estimate.temperature_c is None else round(estimate.temperature_c, 1),
                bms_number=self.bms_number,
                uncertainty_percent=min(round(100 * estimate.health_sd, 2), 100.0),
            )
            readings.append(reading)
        return readings


_JSON = TypeAdapter(Progress)


def settings_of(cell: Cell) -> str:
    swaps = [swapped_at.timestamp() for swapped_at in cell.bms_swaps]
    return f"{STATE_VERSION} {cell.rated_capacity_ah} {cell.cycles_before_samples} {swaps}"


def bms_numbers_of(cell: Cell, legs: Records) -> Any:
    return np.searchsorted([swapped_at.timestamp() * 1000 for swapped_at in cell.bms_swaps], legs["ended_ms"], "right")
