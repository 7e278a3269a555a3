"""Four ways in which a gateway in service might show a clean fleet. A view changes the readings, and never the truth.

They are written apart from the gateways of training, so that a score does not rest on the faults that were trained on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from runpy import run_path
from zlib import crc32

import numpy as np
from numpy.random import Generator
from scipy.stats import loguniform

from app.prognostics.life.sums import DAYS_A_YEAR
from app.prognostics.records import Floats
from benchmarks.accuracy.logs import Log, series

View = Callable[[list[Log], float], list[Log]]  # of a fleet's cells and its rated capacity

MOST_CELLS = 24
NEW_YEAR = datetime(2002, 1, 1, tzinfo=UTC)
COLDEST_DAY = 20


@dataclass(frozen=True)
class Gateway:
    noise_sd: float = 0.0
    joins_late: bool = False
    has_seasons: bool = False
    whole_percents: bool = False

    def __call__(self, logs: list[Log], rated_capacity_ah: float) -> list[Log]:
        # Each fleet draws its own pace and calendar, so that neither tells how long its cells live.
        random = np.random.default_rng(crc32(" ".join(log.name for log in logs).encode()))
        chosen = [logs[index] for index in sorted(random.permutation(len(logs))[:MOST_CELLS])]
        life = float(np.median([log.life for log in chosen if log.life]))
        readings, years, joined_at = loguniform.rvs([90, 2, 0.1], [600, 14, 0.6], random_state=random)
        site = Site(DAYS_A_YEAR * years / life, random.uniform(0.002, 0.005))
        first_age, shown = life * joined_at * self.joins_late, []
        for log in chosen:
            if log.rows[-1]["cycle"] > first_age and (log.life or np.inf) > 1.3 * first_age:
                rows = [row for row in self._schedule(log, life / readings) if row["cycle"] >= first_age]
                rows = site.in_its_climate(rows, random) if self.has_seasons else rows
                shown.append(replace(log, rows=self._report(rows, rated_capacity_ah, random)))
        return shown

    def _schedule(self, log: Log, spacing: float) -> list[dict]:
        """Dense readings are thinned. A gateway that makes its own figures also reports between a test's check-ups."""
        ages, _ = series(log.rows)
        rows = [log.rows[index] for index in np.unique(ages // spacing, return_index=True)[1]]
        if not self.noise_sd or "measured_at" in rows[0]:
            return rows
        ages, _ = series(rows)
        slots = np.r_[0, np.cumsum(np.maximum(np.round(np.diff(ages) / spacing), 1))]
        columns = {name: np.interp(np.arange(slots[-1] + 1), slots, [row[name] for row in rows]) for name in rows[0]}
        return [dict(zip(columns, values, strict=True)) for values in np.array([*columns.values()]).T.round(5).tolist()]

    def _report(self, rows: list[dict], rated_capacity_ah: float, random: Generator) -> list[dict]:
        heavy_tailed = random.standard_t(5, len(rows)) / np.sqrt(5 / 3)
        capacities = np.maximum(series(rows)[1] * (1 + self.noise_sd * heavy_tailed), 0)
        if self.whole_percents:
            capacities = rated_capacity_ah * _held(np.minimum((capacities / rated_capacity_ah).round(2), 1), random)
        return [row | {"capacity_ah": capacity} for row, capacity in zip(rows, capacities.tolist(), strict=True)]


@dataclass(frozen=True)
class Site:
    days_per_age: float
    temperature_slope: float  # share of capacity for each kelvin, at 25 °C

    def in_its_climate(self, rows: list[dict], random: Generator) -> list[dict]:
        """Less can be drawn in the cold. A fleet that has no temperatures of its own is given them, and dates."""
        ages, capacities = series(rows)
        if "site_temperature_c" in rows[0]:
            temperatures = np.array([row["site_temperature_c"] for row in rows])
        else:
            days = random.uniform(0, DAYS_A_YEAR) + ages * self.days_per_age
            winter = np.cos(2 * np.pi * (days - COLDEST_DAY) / DAYS_A_YEAR)
            temperatures = random.normal(random.uniform(14, 28) - random.uniform(5, 11) * winter, 1.5).round(1)
            times = [(NEW_YEAR + timedelta(days=day)).isoformat() for day in days.tolist()]
            rows = [row | {"measured_at": time} for row, time in zip(rows, times, strict=True)]
        kelvins = temperatures - 25
        capacities = capacities * (1 + self.temperature_slope * kelvins * (1 - kelvins / 60))
        return [
            row | {"capacity_ah": capacity, "temperature_c": temperature}
            for row, capacity, temperature in zip(rows, capacities.tolist(), temperatures.tolist(), strict=True)
        ]


def _held(figures: Floats, random: Generator) -> Floats:
    """A BMS renews its figure at one reading in four, but some thirty times in any log, and repeats it meanwhile."""
    renewed = np.flatnonzero(np.r_[True, random.random(len(figures) - 1) < max(1 / 4, 30 / len(figures))])
    return figures[renewed].repeat(np.diff(renewed, append=len(figures)))


IN_SERVICE: dict[str, View] = {
    "noisy": Gateway(noise_sd=0.02),
    "seasons": Gateway(noise_sd=0.01, has_seasons=True),
    "joined": Gateway(joins_late=True),
    "stepped": Gateway(noise_sd=0.004, whole_percents=True),
}


@cache
def view_named(name: str) -> View:
    """One of the above; or, as FILE:NAME, one of the `VIEWS` in a Python file."""
    file, _, key = name.rpartition(":")
    return (run_path(file)["VIEWS"] if file else IN_SERVICE)[key]
