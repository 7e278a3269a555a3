"""How a fleet's true curves might be reported: noise, seasons, rounding, late starts and sparse check-ups.

Everything is drawn from the age at which the fleet is watched, and nothing from its life. So neither the count of
readings, nor the calendar, nor the age at joining tells a network anything that the age does not.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from app.prognostics.life.sums import DAYS_A_YEAR
from app.prognostics.records import OBSERVATION, Floats, Records
from benchmarks.accuracy.training.curves import Curve
from benchmarks.accuracy.training.simulated import log_uniform

LATER_GROWTH = 0.03  # past the watched age, readings thin out to this share of age, which saves time


@dataclass(frozen=True)
class Gateway:
    ages: Floats  # when it reports
    as_measured: bool  # only the curve's own check-ups are reported
    noise_sd: float
    noise_memory: float  # the correlation of one reading's noise with the next
    days_per_age: float  # NaN without dates
    temperature_slope: float
    sends_temperature: bool
    step: float  # that it rounds to; 0 for none
    update_chance: float
    ceiling: float

    @classmethod
    def draw(cls, age: float, measured: bool, random: Generator) -> "Gateway":
        def chance(probability: float) -> bool:
            return random.random() < probability

        clean = chance(0.4)
        first = age * random.uniform(0.05, 0.97) if chance(0.22) else 0.0
        spacing = (age - first) / log_uniform(random, 4, 450 if chance(0.3) else 150)
        ages = np.arange(first + spacing * random.random() * chance(0.5), age, spacing)
        later = age + spacing * np.expm1(LATER_GROWTH * np.arange(500)) / LATER_GROWTH
        stepped, dated = not clean and chance(0.3), chance(0.15 if clean else 0.55)
        seasonal = dated and not clean and chance(0.7)
        noise_sd = log_uniform(random, 0.001, 0.01) if stepped else log_uniform(random, 0.003, 0.05)
        return cls(
            ages=np.r_[ages, later],
            as_measured=clean and measured,
            noise_sd=(not measured or chance(0.3)) * log_uniform(random, 5e-5, 0.003) if clean else noise_sd,
            noise_memory=random.uniform(0, 0.8) if chance(0.15) else 0.0,
            days_per_age=DAYS_A_YEAR * log_uniform(random, 0.15, 12) / age if dated else np.nan,
            temperature_slope=seasonal * random.uniform(0.0003, 0.006),
            sends_temperature=seasonal and chance(0.65),
            step=stepped * random.choice([0.01, 0.005, 0.02], p=[0.8, 0.1, 0.1]),
            update_chance=log_uniform(random, 0.1, 1) if stepped else 1.0,
            ceiling=1.0 if stepped and chance(0.7) else np.inf,
        )

    def report(self, curve: Curve, until: float, random: Generator) -> Records:
        ages = self.ages[(self.ages <= min(until, curve.ages[-1])) & (self.ages >= curve.ages[0] - self.ages[1])]
        if self.as_measured:
            ages = curve.ages[np.unique(np.searchsorted(curve.ages, ages))]
        readings = np.zeros(len(ages), OBSERVATION)
        noise = random.standard_t(6, len(ages)) * self.noise_sd * np.sqrt((1 - self.noise_memory**2) / 1.5)
        if self.noise_memory and len(ages):
            noise = lfilter([1], [1, -self.noise_memory], noise)
        capacities = np.interp(ages, curve.ages, curve.capacities) * (1 + noise)
        days, temperatures = random.uniform(0, DAYS_A_YEAR) + ages * self.days_per_age, np.nan
        if self.temperature_slope:
            season = random.uniform(2, 13) * np.cos(2 * np.pi * days / DAYS_A_YEAR)
            temperatures = random.uniform(10, 32) + season + random.normal(0, random.uniform(0.5, 3), len(ages))
            # With dates alone, the mean effect of the climate is part of the capacity that ends a cell's life.
            above = temperatures - 25 if self.sends_temperature else season
            capacities *= 1 + self.temperature_slope * (above - above**2 / random.uniform(50, 120))
        if self.step:
            updated = np.maximum.accumulate(np.arange(len(ages)) * (random.random(len(ages)) < self.update_chance))
            capacities = np.minimum(np.round(capacities / self.step) * self.step, self.ceiling)[updated]
        readings["age"], readings["capacity"], readings["calendar_day"] = ages, capacities, days
        readings["temperature_c"] = temperatures if self.sends_temperature else np.nan
        return readings
