"""The temperature that a cell works at, and its reversible effect on measured capacity."""

from dataclasses import dataclass
from datetime import datetime
from math import cos, tau
from random import Random

REFERENCE_C = 25.0
COLDEST_DAY_OF_YEAR = 20
DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Climate:
    """Round figures for a bus in a temperate country: capacity swings by 3 % either way over a year."""

    mean_c: float = 20.0
    season_c: float = 10.0  # from the mean to midsummer
    weather_c: float = 2.5  # the standard deviation of one day around its season
    capacity_per_degree: float = 0.003  # as a share of the capacity at REFERENCE_C

    def temperature_c(self, time: datetime, random: Random) -> float:
        days_past_coldest = time.timetuple().tm_yday - COLDEST_DAY_OF_YEAR
        season = -self.season_c * cos(tau * days_past_coldest / DAYS_PER_YEAR)
        return round(self.mean_c + season + random.gauss(0, self.weather_c), 1)

    def capacity_factor(self, temperature_c: float) -> float:
        return 1 + self.capacity_per_degree * (temperature_c - REFERENCE_C)
