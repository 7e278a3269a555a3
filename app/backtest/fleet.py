"""A file's cells, with the true life of each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.files.records import BadRow, Row
from app.prognostics import timeline
from app.prognostics.records import Floats, Records
from app.prognostics.timeline import AgeUnit, Reading

# A cell is forecast at each of these shares of the way from its first reading to its end of life.
STAGES = np.arange(1, 20) / 20
# No method forecasts from fewer.
FEWEST_READINGS = 3


@dataclass(frozen=True, eq=False)
class CellHistory:
    id: str
    observations: Records
    life: float | None  # age at the true end of life; None if the file does not show it

    @cached_property
    def origins(self) -> list[int]:
        """The index of the latest reading at each forecast."""
        if self.life is None:
            return []
        ages = self.observations["age"]
        latest = np.searchsorted(ages, ages[0] + STAGES * (self.life - ages[0]), side="right") - 1
        return sorted({int(index) for index in latest if index >= FEWEST_READINGS - 1})


@dataclass(frozen=True)
class Fleet:
    cells: list[CellHistory]
    rated_capacity_ah: float
    eol_capacity_ah: float
    age_unit: AgeUnit
    rejected: list[BadRow]

    @property
    def threshold(self) -> float:
        return self.eol_capacity_ah / self.rated_capacity_ah

    @cached_property
    def finished(self) -> list[CellHistory]:
        """The cells that can be scored."""
        return [cell for cell in self.cells if cell.origins]

    @property
    def readings(self) -> int:
        return sum(len(cell.observations) for cell in self.cells)


def running_median(capacities: Floats) -> Floats:
    """The centred five-point median, which one or two dips do not move."""
    smooth: Floats = np.median(sliding_window_view(np.pad(capacities, 2, mode="edge"), 5), axis=-1)
    return smooth


def true_life(ages: Floats, capacities: Floats, threshold: float) -> float | None:
    """The age at which the running median first falls to the threshold, interpolated."""
    smooth = running_median(capacities)
    crossings = np.flatnonzero((smooth[1:] <= threshold) & (threshold < smooth[:-1])) + 1
    crossings = crossings[crossings >= FEWEST_READINGS]
    if not crossings.size:
        return None
    after = crossings[0]
    share = (smooth[after - 1] - threshold) / (smooth[after - 1] - smooth[after])
    return float(ages[after - 1] + share * (ages[after] - ages[after - 1]))


def load_fleet(rows: Iterable[Row | BadRow], rated_capacity_ah: float, eol_capacity_ah: float, unit: AgeUnit) -> Fleet:
    """From rows that have a cell id and values that the service would store."""
    logs: dict[str, dict[tuple[Any, ...], Reading]] = defaultdict(dict)
    rejected = []
    for row in rows:
        if isinstance(row, BadRow):
            rejected.append(row)
            continue
        reading = Reading._make(row.values.get(name, Reading._field_defaults.get(name)) for name in Reading._fields)
        log = logs[row.values["cell_id"]]
        stored = log.setdefault((reading.bms_number, reading.cycle, reading.measured_at), reading)
        if stored.capacity_ah != reading.capacity_ah:
            detail = f"An earlier row gives this reading as {stored.capacity_ah:g} Ah."
            rejected.append(BadRow(row.index, row.line, "conflict", detail))

    cells = []
    for cell_id, log in sorted(logs.items()):
        observations = timeline.place(log.values(), unit).observations(rated_capacity_ah)
        life = true_life(observations["age"], observations["capacity"], eol_capacity_ah / rated_capacity_ah)
        cells.append(CellHistory(cell_id, observations, life))
    return Fleet(cells, rated_capacity_ah, eol_capacity_ah, unit, rejected)
