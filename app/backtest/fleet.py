"""A file's cells, with the true life of each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from statistics import median
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.files.records import BadRow, Row
from app.prognostics import metrics, timeline
from app.prognostics.background import NO_BACKGROUND, Background
from app.prognostics.records import Floats, Records
from app.prognostics.timeline import AgeUnit, Cursor, Reading, Timeline

# A cell is forecast at each of these shares of the way from its first reading to its end of life.
STAGES = np.arange(1, 20) / 20
# No method forecasts from fewer.
FEWEST_READINGS = 3


@dataclass(frozen=True, eq=False)
class CellHistory:
    id: str
    observations: Records
    life: float | None  # age at the true end of life; None if the file does not show it
    hours_per_age: Floats  # the pace of use as of each reading; NaN where unknown
    drawn_ages: tuple[float, ...] = ()  # from the fleet's median life, not the cell's own

    @cached_property
    def staged_origins(self) -> set[int]:
        if self.life is None:
            return set()
        first = self.observations["age"][0]
        return self._latest_readings(first + STAGES * (self.life - first))

    @cached_property
    def drawn_origins(self) -> set[int]:
        ages = self.observations["age"]
        return {index for index in self._latest_readings(self.drawn_ages) if ages[index] < (self.life or 0)}

    @cached_property
    def origins(self) -> list[int]:
        """The index of the latest reading at each forecast."""
        return sorted(self.staged_origins | self.drawn_origins)

    def _latest_readings(self, ages: Floats | tuple[float, ...]) -> set[int]:
        latest = np.searchsorted(self.observations["age"], ages, side="right") - 1
        return {int(index) for index in latest if index >= FEWEST_READINGS - 1}


@dataclass(frozen=True)
class Fleet:
    cells: list[CellHistory]
    rated_capacity_ah: float
    eol_capacity_ah: float
    age_unit: AgeUnit
    rejected: list[BadRow]
    datasheet: Background = NO_BACKGROUND

    def background(self, cell: CellHistory, index: int) -> Background:
        """What the service would know at this reading."""
        in_days = self.age_unit is AgeUnit.DAYS
        pace = 24.0 if in_days else float(cell.hours_per_age[index])
        return replace(self.datasheet, ages_in_days=in_days, hours_per_age=pace)

    @property
    def threshold(self) -> float:
        return self.eol_capacity_ah / self.rated_capacity_ah

    @cached_property
    def finished(self) -> list[CellHistory]:
        """The cells that can be scored."""
        return [cell for cell in self.cells if cell.staged_origins]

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


def load_fleet(
    rows: Iterable[Row | BadRow],
    rated_capacity_ah: float,
    eol_capacity_ah: float,
    unit: AgeUnit,
    datasheet: Background = NO_BACKGROUND,
) -> Fleet:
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
        placed = timeline.place(log.values(), unit)
        observations = placed.observations(rated_capacity_ah)
        life = true_life(observations["age"], observations["capacity"], eol_capacity_ah / rated_capacity_ah)
        cells.append(CellHistory(cell_id, observations, life, _paces(placed)))
    if lives := [cell.life for cell in cells if cell.life and cell.staged_origins]:
        typical = median(lives)
        cells = [
            replace(cell, drawn_ages=tuple(metrics.scoring_ages(typical, seed))) for seed, cell in enumerate(cells)
        ]
    return Fleet(cells, rated_capacity_ah, eol_capacity_ah, unit, rejected, datasheet)


def _paces(placed: Timeline) -> Floats:
    cursor, paces = Cursor(), []
    for reading, age in placed.ages.items():
        cursor, _ = cursor.after(reading, cursor.counted if reading.number == cursor.cycle else age)
        paces.append(cursor.hours_per_age or nan)
    return np.array(paces)
