"""Tells whether the capacity that a BMS works with is a setting: it is the rating, or it never moves."""

from dataclasses import dataclass, field
from math import sqrt

from app.prognostics.samples.records import DAY_MS, Span

LEAST_SWINGS = 3
# Shares of rated. The capacity leaves the rating beyond the second, and is back within the first unless it ever
# passed the third. The second is what counting from samples can add to an exact echo.
BACK_AT_RATED, NEAR_RATED, FAR_FROM_RATED = 0.005, 0.01, 0.03
RECENT_MEMORY = 0.95
# Swings are compared in groups, each with the standard error of its own scatter.
GROUP_SWINGS, SIGNIFICANT_SDS = 16, 3.0
# A smaller share is within the rounding and timing of samples.
LEAST_MOVE = 0.003
# A cell rated for 6,000 cycles or 15 years loses more than LEAST_MOVE in either.
STILL_CYCLES, STILL_DAYS = 100, 180


@dataclass
class MeanSlope:
    """Of SOC against charge, which is 1 where the BMS works with the rated capacity."""

    swings: int = 0
    weight: float = 0.0
    squared_weights: float = 0.0
    total: float = 0.0
    squares: float = 0.0

    def add(self, span: Span, memory: float = 1.0) -> None:
        slope, weight = span.soc / span.charge, span.charge**2 / span.variance
        self.swings += 1
        self.weight = memory * self.weight + weight
        self.squared_weights = memory**2 * self.squared_weights + weight**2
        self.total = memory * self.total + weight * slope
        self.squares = memory * self.squares + weight * slope**2

    @property
    def mean(self) -> float:
        return self.total / self.weight

    @property
    def variance(self) -> float:
        """Of the mean, by Kish's effective sample size."""
        scatter = max(self.squares / self.weight - self.mean**2, 0.0)
        return scatter / max(self.weight**2 / self.squared_weights - 1, 1.0)

    def differs_from(self, other: "MeanSlope") -> bool:
        noise = SIGNIFICANT_SDS * sqrt(self.variance + other.variance)
        return abs(self.mean - other.mean) > max(noise, LEAST_MOVE * other.mean)


@dataclass
class Direction:
    first: MeanSlope = field(default_factory=MeanSlope)
    latest: MeanSlope = field(default_factory=MeanSlope)
    differing_groups: int = 0

    def has_moved_with(self, span: Span) -> bool:
        """It takes two groups in a row, since over years one will differ by chance."""
        (self.first if self.first.swings < GROUP_SWINGS else self.latest).add(span)
        if self.latest.swings == GROUP_SWINGS:
            self.differing_groups = self.differing_groups + 1 if self.latest.differs_from(self.first) else 0
            self.latest = MeanSlope()
        return self.differing_groups == 2


@dataclass
class Plateau:
    """The swings since the capacity last moved."""

    since_ms: int
    since_cycles: float
    swings: int = 0
    is_long: bool = False
    charges: Direction = field(default_factory=Direction)
    discharges: Direction = field(default_factory=Direction)

    def after(self, span: Span, time_ms: int, cycles: float) -> "Plateau":
        if (self.charges if span.charging else self.discharges).has_moved_with(span):
            return Plateau(time_ms + 1, cycles)
        self.swings += 1
        lasted = cycles - self.since_cycles >= STILL_CYCLES or time_ms - self.since_ms >= STILL_DAYS * DAY_MS
        is_moving = self.charges.differing_groups or self.discharges.differing_groups
        self.is_long |= lasted and self.swings >= 6 * GROUP_SWINGS and not is_moving
        return self


@dataclass
class Echo:
    """Charges and discharges are kept apart, since a BMS may count them with different efficiencies."""

    charges: MeanSlope = field(default_factory=MeanSlope)
    discharges: MeanSlope = field(default_factory=MeanSlope)
    at_rated: bool = True
    was_far_from_rated: bool = False
    plateau: Plateau | None = None

    def take(self, span: Span, time_ms: int, cycles: float) -> None:
        self.plateau = (self.plateau or Plateau(time_ms, cycles)).after(span, time_ms, cycles)
        (self.charges if span.charging else self.discharges).add(span, RECENT_MEMORY)
        means = [mean for mean in (self.charges, self.discharges) if mean.swings]
        if is_settled := self.swings >= GROUP_SWINGS:
            # A direction with twice the other's error could hide a real loss.
            means = [mean for mean in means if mean.variance <= 4 * min(other.variance for other in means)]
        distance = min(abs(mean.mean - 1) - min(sqrt(mean.variance), NEAR_RATED) for mean in means)
        self.was_far_from_rated |= is_settled and distance > FAR_FROM_RATED
        limit = BACK_AT_RATED if is_settled and not self.at_rated else NEAR_RATED
        self.at_rated = distance <= limit and not self.was_far_from_rated

    @property
    def swings(self) -> int:
        return self.charges.swings + self.discharges.swings

    @property
    def still_since_ms(self) -> int:
        return self.plateau.since_ms if self.plateau and self.plateau.swings < self.swings and not self.at_rated else 0

    @property
    def is_setting(self) -> bool:
        return self.at_rated or bool(self.plateau and self.plateau.is_long)
