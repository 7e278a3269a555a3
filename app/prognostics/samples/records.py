"""What passes from samples to estimates. A point is one percent of SOC, or of rated capacity."""

from dataclasses import dataclass
from enum import IntEnum
from math import isnan
from typing import NamedTuple

import numpy as np

# SOC is in hundredths of a point and temperature in tenths of a degree. A blank is the lowest value of its type.
SAMPLE = np.dtype(
    [("time_ms", "<i8"), ("current_a", "<f4"), ("soc", "<i2"), ("voltage_v", "<f4"), ("temperature", "<i2")]
)
BLANK_WHOLE, BLANK_REAL = -(2**15), -np.inf
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS


class Kind(IntEnum):
    COUNTED = 0  # the current was followed throughout
    GAP = 1  # one step over which the current is unknown
    JUMP = 2  # one step in which SOC moved further than the current can explain
    FULL = 3  # SOC stood at 100 %, whatever flowed
    EMPTY = 4


class Leg(NamedTuple):
    """A run of samples of one kind. Legs are kept for good, so they hold Ah and not shares of a rating that may change.

    Charge has the sign of the current as it was sent.
    """

    ended_ms: int
    kind: int
    resting: bool
    turned: bool  # it ended because the flow of charge reversed
    ends_in_rest: bool
    hours: float
    start_soc: float
    end_soc: float
    soc_noise: float  # how far SOC may move by noise alone
    charge_ah: float
    charge_variance: float  # in Ah², from what the current may have done between samples
    highest_ah: float  # of the running charge
    lowest_ah: float
    # The straight line through SOC and time against charge: over `fit_ah`, they change by the other two.
    fit_ah: float
    fit_soc: float
    fit_hours: float
    throughput_ah: float
    soc_travel: float  # in steps whose throughput could not be counted
    temperature_c: float  # NaN if unknown

    @property
    def soc_change(self) -> float:
        return self.end_soc - self.start_soc

    def with_sign_reversed(self) -> "Leg":
        return self._replace(
            charge_ah=-self.charge_ah,
            highest_ah=-self.lowest_ah,
            lowest_ah=-self.highest_ah,
            fit_soc=-self.fit_soc,
            fit_hours=-self.fit_hours,
        )


LEG = np.dtype(list(zip(Leg._fields, ["<i8", "u1", *"???", *["<f4"] * (len(Leg._fields) - 5)], strict=True)))


@dataclass
class MeanTemperature:
    weight: float = 0.0
    total: float = 0.0

    def add(self, leg: Leg, weight: float) -> None:
        if not isnan(leg.temperature_c):
            self.weight += weight
            self.total += weight * leg.temperature_c

    @property
    def value(self) -> float | None:
        return self.total / self.weight if self.weight else None


class Span(NamedTuple):
    """A change of SOC and the charge that made it, both in points, signed so that the charge is positive."""

    charge: float
    soc: float
    hours: float  # over which an offset of the current added to the charge; negative in a discharge
    variance: float  # of `soc`, given the charge
    charging: bool
    temperature_c: float | None


class Estimate(NamedTuple):
    time_ms: int
    cycles: float  # equivalent full cycles since the first sample
    health: float  # capacity as a share of rated
    health_sd: float
    temperature_c: float | None
    anchored: bool  # taken between two corrections of SOC, and not from the slope of a swing
