"""Joins legs into charges and discharges. Their slope is the capacity that the BMS works with."""

from dataclasses import dataclass, field
from math import isnan

from app.prognostics.samples.records import Kind, Leg, Span

# One point of error at each end of a leg, until the cell's own scatter says otherwise.
SOC_VARIANCE = 2.0
# A shorter swing is carried into the next one in its direction.
SHORTEST_POINTS = 5.0
# A discharge stops and starts, so a pause ends it only once it is this long.
LONG_DISCHARGE_POINTS = 40.0
LONG_PAUSE_HOURS = 6.0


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

    def take(self, leg: Leg, points_per_ah: float) -> Span | None:
        """The swing that this leg ends, if any."""
        # At rest, a small correction of SOC would pass for the work of a trickle of current.
        least_points = SHORTEST_POINTS if leg.resting else 0.0
        if leg.kind == Kind.COUNTED and leg.fit_ah * points_per_ah > least_points:
            charging = leg.highest_ah > -leg.lowest_ah
            (self.charge if charging else self.discharge).add(leg, points_per_ah)
            if charging != self.charging and abs(leg.charge_ah) * points_per_ah >= SHORTEST_POINTS / 2:
                reversed_swing, self.charging = self._end(), charging
                if reversed_swing:
                    return reversed_swing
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
