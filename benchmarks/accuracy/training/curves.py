"""The ageing curves that training starts from: real fleets, stretched and shifted so that none can be memorised."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import median_filter

from app.prognostics.records import Floats
from benchmarks.accuracy.logs import Log, series

OUTLIER = 0.03  # off the running median; the tracker keeps such readings from the forecast
CLOCK_SHIFT = -0.15  # in log life; without it, forecasts for young fleets that were left out ran long


@dataclass(frozen=True)
class Curve:
    ages: Floats
    capacities: Floats  # as measured
    smooth: Floats  # what end of life is judged on
    conditions: Mapping[str, float | str] = field(default_factory=dict)

    def life(self, threshold: float) -> float:
        """Infinite if the curve stops short of the threshold, and 0 if it starts under it."""
        after = int(np.argmax(self.smooth <= threshold))
        if not after:
            return 0.0 if self.smooth[0] <= threshold else np.inf
        share = (self.smooth[after - 1] - threshold) / (self.smooth[after - 1] - self.smooth[after])
        return float(self.ages[after - 1] + share * (self.ages[after] - self.ages[after - 1]))


@dataclass(frozen=True)
class Curves:
    """The cells of one fleet."""

    cells: list[Curve]
    threshold: float
    measured: bool  # so that its own check-ups make a schedule of readings

    @property
    def typical_life(self) -> float:
        return float(np.median([min(cell.life(self.threshold), cell.ages[-1]) for cell in self.cells]))


def measured(logs: list[Log], rated_capacity_ah: float, eol_capacity_ah: float) -> Curves:
    cells, threshold = [], eol_capacity_ah / rated_capacity_ah
    for log in logs:
        ages, capacities = series(log.rows)
        capacities /= rated_capacity_ah
        smooth = median_filter(capacities, 5, mode="nearest")
        kept = np.abs(capacities - smooth) < OUTLIER
        cells.append(Curve(ages[kept], capacities[kept], smooth[kept], log.conditions))
    return Curves([cell for cell in cells if len(cell.ages) > 3 and cell.life(threshold)], threshold, True)


def varied(fleet: Curves, count: int, random: Generator) -> Curves:
    """Some of the cells, as another make might have aged: on another clock, by more or less, to another threshold."""
    cells = [fleet.cells[index] for index in random.permutation(len(fleet.cells))[:count]]
    top = float(np.median([cell.smooth[0] for cell in cells]))
    deepest = max(top - np.median([cell.smooth[-1] for cell in cells]), top - fleet.threshold)
    margin = min((top - fleet.threshold) * random.choice([1, random.uniform(0.5, 1.4)]), deepest)
    new_top = random.choice([top, 1.0]) + random.normal(0, 0.02)
    depth = random.lognormal(0, 0.2) if random.random() < 0.7 else np.clip((new_top - 0.8) / margin, 0.5, 3)
    pivot, clock, warp = cells[0].ages[-1], random.lognormal(CLOCK_SHIFT, 0.5), random.lognormal(0, 0.12)

    def vary(cell: Curve) -> Curve:
        capacities, smooth = (new_top + depth * (values - top) for values in (cell.capacities, cell.smooth))
        return replace(cell, ages=clock * pivot * (cell.ages / pivot) ** warp, capacities=capacities, smooth=smooth)

    return Curves([vary(cell) for cell in cells], float(new_top - depth * margin), True)
