"""Cells that fade in a known way, read through noise, rests, dips and seasons. A seed fixes the readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from itertools import count
from math import exp, sqrt
from random import Random
from typing import NotRequired, TypedDict

from app.simulation.climate import Climate

END_OF_LIFE_HEALTH = 0.8
WORN_OUT_HEALTH = 0.5  # a cell gives no readings below this
DEFAULT_START = datetime(2024, 1, 1, tzinfo=UTC)

# Round figures after the NASA and CALCE cells.
REST_HOURS = (12.0, 96.0)
LARGEST_REGENERATION, REGENERATION_HOURS = 0.035, 40.0  # what a rest gives back, and how fast it nears that
RECOVERY_CYCLES = 5.0
DIP_SIZES = (0.06, 0.3)


class Shape(StrEnum):
    LINEAR = "linear"
    SLOWING = "slowing"
    KNEE = "knee"


class SimulatedReading(TypedDict):
    """As a gateway posts it in a batch."""

    cell_id: str
    cycle: int
    capacity_ah: float
    measured_at: str
    temperature_c: NotRequired[float]


@dataclass(frozen=True)
class Design:
    """A kind of cell and its use. Noise is a share of rated capacity, and chances are for one cycle or reading."""

    shape: Shape = Shape.LINEAR
    rated_capacity_ah: float = 2.0
    life_cycles: float = 500.0  # the median
    life_spread: float = 0.18  # the standard deviation of its logarithm
    noise: float = 0.002
    rest_chance: float = 0.02
    dip_chance: float = 0.005
    cycles_per_reading: int = 1
    hours_per_cycle: float = 8.0
    climate: Climate | None = None  # without one, the cell is in a laboratory and reports no temperature


# A bus battery as its BMS reports it: a life of ten years, and a noisy figure every few days that follows the seasons.
IN_SERVICE = Design(
    Shape.SLOWING,
    rated_capacity_ah=280,
    life_cycles=4500,
    life_spread=0.08,
    noise=0.01,
    rest_chance=0,
    dip_chance=0.002,
    cycles_per_reading=3,
    hours_per_cycle=20,
    climate=Climate(),
)


@dataclass(frozen=True)
class SimulatedCell:
    id: str
    design: Design
    seed: int
    first_health: float
    life_cycles: float  # when `health` reaches END_OF_LIFE_HEALTH
    curvature: float  # from 0 to 1: how marked the slowing or the knee is

    @classmethod
    def draw(cls, cell_id: str, design: Design, seed: int = 0) -> "SimulatedCell":
        """One cell of a design. It depends on its id and the seed, and not on the rest of its fleet."""
        random = Random(f"cell {seed} {cell_id}")
        life_cycles = design.life_cycles * random.lognormvariate(0, design.life_spread)
        return cls(cell_id, design, seed, random.gauss(1.01, 0.008), life_cycles, random.random())

    def health(self, cycle: float) -> float:
        """The truth, as a share of rated capacity."""
        used = cycle / self.life_cycles
        match self.design.shape:
            case Shape.LINEAR:
                lost = used
            case Shape.SLOWING:  # a surface film grows with the root of time
                share = 0.5 + 0.4 * self.curvature
                lost = share * (sqrt(used + 0.01) - 0.1) / (sqrt(1.01) - 0.1) + (1 - share) * used
            case Shape.KNEE:
                share = 0.55 + 0.2 * self.curvature
                lost = share * used ** (5 + 3 * self.curvature) + (1 - share) * used
        return self.first_health - (self.first_health - END_OF_LIFE_HEALTH) * lost

    def readings(self, start: datetime = DEFAULT_START) -> Iterator[SimulatedReading]:
        """From new at `start` until the cell is worn out."""
        design, random = self.design, Random(f"readings {self.seed} {self.id}")
        hours = recoverable = 0.0
        for cycle in count(1):
            if (health := self.health(cycle)) < WORN_OUT_HEALTH:
                return
            hours += design.hours_per_cycle
            recoverable *= exp(-1 / RECOVERY_CYCLES)
            if random.random() < design.rest_chance:
                rest_hours = random.uniform(*REST_HOURS)
                hours += rest_hours
                recoverable += (LARGEST_REGENERATION - recoverable) * (1 - exp(-rest_hours / REGENERATION_HOURS))
            if (cycle - 1) % design.cycles_per_reading == 0:
                dip = random.uniform(*DIP_SIZES) if random.random() < design.dip_chance else 0
                yield self._reading(cycle, start + timedelta(hours=hours), health + recoverable - dip, random)

    def _reading(self, cycle: int, time: datetime, available: float, random: Random) -> SimulatedReading:
        """What is measured of `available`, the share of rated capacity that the cell would give at 25 °C."""
        reading = SimulatedReading(cell_id=self.id, cycle=cycle, capacity_ah=0, measured_at=timestamp(time))
        if climate := self.design.climate:
            reading["temperature_c"] = climate.temperature_c(time, random)
            available *= climate.capacity_factor(reading["temperature_c"])
        measured = max(available + random.gauss(0, self.design.noise), 0)
        reading["capacity_ah"] = float(f"{measured * self.design.rated_capacity_ah:.6g}")
        return reading


def timestamp(time: datetime) -> str:
    """RFC 3339 in UTC, to the second. These sort as the times do."""
    return time.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
