"""Tells whether the capacity that a BMS works with ever moves. If it does not, it is a setting and no measurement."""

from dataclasses import dataclass, field
from math import sqrt

from app.prognostics.samples.records import DAY_MS, Span

# Swings are compared in groups, each with the standard error of its own scatter.
GROUP_SWINGS, LEAST_SWINGS = 12, 3
SIGNIFICANT_SDS = 4.0
# Less than this share is within the rounding and timing of samples.
LEAST_MOVE = 0.003
NEAR_RATED = 0.005
# A cell rated for 6,000 cycles or 15 years loses more than LEAST_MOVE in either.
STILL_CYCLES, STILL_DAYS = 100, 180


@dataclass
class MeanSlope:
    swings: int = 0
    weight: float = 0.0
    total: float = 0.0
    squares: float = 0.0

    def add(self, span: Span) -> None:
        slope, weight = span.soc / span.charge, span.charge**2 / span.variance
        self.swings += 1
        self.weight += weight
        self.total += weight * slope
        self.squares += weight * slope**2

    @property
    def mean(self) -> float:
        return self.total / self.weight

    @property
    def variance(self) -> float:
        """Of the mean."""
        scatter = max(self.squares / self.weight - self.mean**2, 0.0)
        return scatter / (self.swings - 1) if self.swings > 1 else 0.0

    def differs_from(self, other: "MeanSlope") -> bool:
        noise = SIGNIFICANT_SDS * sqrt(self.variance + other.variance)
        return abs(self.mean - other.mean) > max(noise, LEAST_MOVE * other.mean)

    @property
    def is_rated(self) -> bool:
        return self.swings > 0 and abs(self.mean - 1) <= NEAR_RATED + min(2 * sqrt(self.variance), 2 * NEAR_RATED)


@dataclass
class Direction:
    """Charges and discharges are kept apart, since a BMS may count them with different efficiencies."""

    first: MeanSlope = field(default_factory=MeanSlope)
    latest: MeanSlope = field(default_factory=MeanSlope)
    whole: MeanSlope = field(default_factory=MeanSlope)

    def has_moved_with(self, span: Span) -> bool:
        self.whole.add(span)
        (self.first if self.first.swings < GROUP_SWINGS else self.latest).add(span)
        if self.latest.swings < GROUP_SWINGS:
            return False
        latest, self.latest = self.latest, MeanSlope()
        return latest.differs_from(self.first)


@dataclass
class Plateau:
    """The swings since the BMS's capacity last moved."""

    since_ms: int = 0
    since_cycles: float = 0.0
    first_swing_ms: int | None = None
    is_long: bool = False
    charges: Direction = field(default_factory=Direction)
    discharges: Direction = field(default_factory=Direction)

    def after(self, span: Span, time_ms: int, cycles: float) -> "Plateau":
        if (self.charges if span.charging else self.discharges).has_moved_with(span):
            return Plateau(time_ms + 1, cycles)
        self.first_swing_ms = self.first_swing_ms or time_ms
        lasted = cycles - self.since_cycles >= STILL_CYCLES or time_ms - self.first_swing_ms >= STILL_DAYS * DAY_MS
        self.is_long = lasted and self.swings >= 4 * GROUP_SWINGS
        return self

    @property
    def swings(self) -> int:
        return self.charges.whole.swings + self.discharges.whole.swings

    @property
    def is_setting(self) -> bool:
        """At the rating from the start, or at any one value for longer than a real capacity can be."""
        at_rated = self.charges.whole.is_rated or self.discharges.whole.is_rated
        return self.is_long or (at_rated and not self.since_ms)
