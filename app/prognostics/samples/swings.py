"""Joins legs into charges and discharges. Their slope is the capacity that the BMS works with."""

from dataclasses import dataclass, field

from app.prognostics.samples.records import Kind, Leg, MeanTemperature, Span

# One point of error at each end of a leg, until the cell's own scatter says otherwise.
SOC_VARIANCE = 2.0
# A shorter swing is carried into the next one in its direction.
SHORTEST_POINTS = 5.0
# A discharge stops and starts, so a pause ends it only once it is this long.
LONG_DISCHARGE_POINTS = 40.0
LONG_PAUSE_HOURS = 1.5


@dataclass
class Swing:
    """Weighted least squares through the origin, over the fits of its legs."""

    points: float = 0.0
    charge_charge: float = 0.0
    charge_soc: float = 0.0
    charge_hours: float = 0.0
    temperature: MeanTemperature = field(default_factory=MeanTemperature)

    def add(self, leg: Leg, points_per_ah: float) -> None:
        charge = leg.fit_ah * points_per_ah
        weight = charge / (SOC_VARIANCE + leg.charge_variance * points_per_ah**2)
        self.points += charge
        self.charge_charge += weight * charge
        self.charge_soc += weight * leg.fit_soc
        self.charge_hours += weight * leg.fit_hours
        self.temperature.add(leg, charge)

    def span(self, charging: bool) -> Span:
        scale = self.points / self.charge_charge
        soc, hours, variance = scale * self.charge_soc, scale * self.charge_hours, scale * self.points
        return Span(self.points, soc, hours, variance, charging, self.temperature.value)


@dataclass
class Swings:
    charge: Swing = field(default_factory=Swing)
    discharge: Swing = field(default_factory=Swing)
    charging: bool = False

    def end_before(self, leg: Leg, points_per_ah: float) -> Span | None:
        """The swing that is over because this leg goes the other way."""
        is_clear = _flows(leg, points_per_ah) and abs(leg.charge_ah) * points_per_ah >= SHORTEST_POINTS / 2
        if not is_clear or _charges(leg) == self.charging:
            return None
        span, self.charging = self._end(), not self.charging
        return span

    def take(self, leg: Leg, points_per_ah: float) -> Span | None:
        """The swing that ends with this leg."""
        if _flows(leg, points_per_ah):
            (self.charge if _charges(leg) else self.discharge).add(leg, points_per_ah)
            is_over = leg.turned or leg.end_soc >= 100 or (leg.ends_in_rest and self._ends_at_a_pause())
        else:
            is_pause = leg.resting or leg.kind >= Kind.FULL
            is_over = leg.hours >= LONG_PAUSE_HOURS or (is_pause and self._ends_at_a_pause())
        return self._end() if is_over else None

    def _ends_at_a_pause(self) -> bool:
        return self.charging or self.discharge.points >= LONG_DISCHARGE_POINTS

    def _end(self) -> Span | None:
        swing = self.charge if self.charging else self.discharge
        if swing.points < SHORTEST_POINTS:
            return None
        if self.charging:
            self.charge = Swing()
        else:
            self.discharge = Swing()
        return swing.span(self.charging)


def _flows(leg: Leg, points_per_ah: float) -> bool:
    """At rest, a small correction of SOC would pass for the work of a trickle of current."""
    return leg.kind == Kind.COUNTED and leg.fit_ah * points_per_ah > (SHORTEST_POINTS if leg.resting else 0.0)


def _charges(leg: Leg) -> bool:
    return leg.highest_ah > -leg.lowest_ah
