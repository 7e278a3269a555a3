"""Joins legs into spans from one anchor to the next. An anchor is a moment at which the BMS set SOC from voltage.

Such a span gives the true capacity even where the BMS counts against a wrong one.
"""

from dataclasses import dataclass, field

from app.prognostics.samples.records import Kind, Leg, Span
from app.prognostics.samples.swings import MeanTemperature

# In points². Full is well defined; SOC read from a resting voltage is good to about a point.
FULL_VARIANCE, REST_VARIANCE = 0.1, 1.0
# Rounding to whole percents, at both ends of a gap.
GAP_VARIANCE = 1 / 6
# A larger change is a glitch or a restart of the BMS.
LARGEST_CORRECTION = 35.0
# A longer gap may hide a correction.
LONGEST_BRIDGED_HOURS = 0.5
# A rest this close to the last anchor is passed over, to make one good span of two poor ones.
SHORTEST_POINTS = 10.0


@dataclass
class Chain:
    """All since the last anchor. Charge is in points of rated capacity."""

    start_soc: float
    variance: float
    charge: float = 0.0
    hours: float = 0.0
    # How far SOC moved in the gap that began the chain. Only the next full charge can show that it was a correction.
    unconfirmed: float = 0.0
    temperature: MeanTemperature = field(default_factory=MeanTemperature)

    def span(self, soc: float, variance: float) -> Span:
        sign = 1 if self.charge > 0 else -1
        change, variance = sign * (soc - self.start_soc), self.variance + variance
        return Span(sign * self.charge, change, sign * self.hours, variance, sign > 0, self.temperature.value)


@dataclass
class Rest:
    hours: float = 0.0
    correction: float = 0.0
    corrected_after_hours: float | None = None


@dataclass
class Anchors:
    chain: Chain | None = None
    rest: Rest | None = None
    end: int | None = None  # the kind of the last leg, if it was at an end of the scale
    delays: list[float] = field(default_factory=list)  # the two shortest rests that brought a correction
    corrections: int = 0  # seen so far, other than at full charge, which alone says nothing of capacity

    def take(self, leg: Leg, points_per_ah: float, counted_slope: float, true_slope: float) -> list[Span]:
        """The spans that this leg ends. The slopes are SOC for a point of charge: as the BMS counts, and in truth."""
        spans: list[Span | None] = []
        is_parked = leg.kind == Kind.GAP and leg.hours > LONGEST_BRIDGED_HOURS and abs(leg.soc_change) <= 1
        at_rest = is_parked or (leg.resting and leg.kind in (Kind.COUNTED, Kind.JUMP))
        if self.rest and not at_rest:
            spans.append(self._end_rest(self.rest, leg, true_slope - counted_slope))
            self.rest = None
        if leg.kind >= Kind.FULL:
            spans.append(self._at_end(leg, points_per_ah, counted_slope))
        elif leg.kind == Kind.GAP and not is_parked:
            self._bridge(leg, counted_slope)
        else:
            self._count(leg, points_per_ah, counted_slope, at_rest)
        if leg.kind != Kind.GAP:
            self.end = leg.kind if leg.kind >= Kind.FULL else None
        return [span for span in spans if span]

    def _count(self, leg: Leg, points_per_ah: float, counted_slope: float, at_rest: bool) -> None:
        charge = leg.charge_ah * points_per_ah
        if at_rest:
            rest = self.rest = self.rest or Rest()
            rest.hours += leg.hours
            if leg.kind != Kind.GAP:  # there, a small change may as well be a drain
                rest.correction += leg.soc_change - charge * counted_slope
            if leg.kind == Kind.JUMP and rest.corrected_after_hours is None:
                rest.corrected_after_hours = rest.hours
        if self.chain and leg.kind != Kind.GAP:
            self.chain.charge += charge
            self.chain.hours += leg.hours
            self.chain.variance += leg.charge_variance * points_per_ah**2
            self.chain.temperature.add(leg, leg.throughput_ah)

    def _bridge(self, leg: Leg, counted_slope: float) -> None:
        """The BMS counted on through a gap, so its SOC tells the charge, unless it was also corrected there."""
        if leg.hours > LONGEST_BRIDGED_HOURS:
            may_be_correction = _least_seen(leg) <= abs(leg.soc_change) <= LARGEST_CORRECTION
            self.chain = Chain(leg.end_soc, REST_VARIANCE, unconfirmed=leg.soc_change) if may_be_correction else None
        elif leg.end_soc >= 100 > leg.start_soc:
            self.chain = None
        elif self.chain:
            self.chain.charge += leg.soc_change / counted_slope
            self.chain.hours += leg.hours
            self.chain.variance += GAP_VARIANCE

    def _end_rest(self, rest: Rest, following: Leg, slope_error: float) -> Span | None:
        soc, least = following.start_soc, _least_seen(following)
        if not 0 < soc < 100 or abs(rest.correction) > LARGEST_CORRECTION:
            return None
        if abs(rest.correction) >= least:
            self.corrections += 1
            self.delays = sorted([*self.delays, rest.corrected_after_hours or rest.hours])[:2]
        else:
            # To use only corrections large enough to see would exaggerate them. So a rest also counts if it was
            # as long as those that brought one, and no large one was due.
            due = abs(self.chain.charge * slope_error) if self.chain else 0.0
            if len(self.delays) < 2 or rest.hours < self.delays[1] or due > 2 * least:
                return None
        chain = self.chain if self.chain and not self.chain.unconfirmed else None
        if chain and abs(chain.charge) < SHORTEST_POINTS:
            return None
        self.chain = Chain(soc, REST_VARIANCE)
        return chain.span(soc, REST_VARIANCE) if chain else None

    def _at_end(self, leg: Leg, points_per_ah: float, counted_slope: float) -> Span | None:
        """The anchor is where the charge peaked, so current that flows on at 100 % belongs to the charge before."""
        is_full = leg.kind == Kind.FULL
        soc, tail_ah = (100.0, leg.highest_ah) if is_full else (0.0, leg.lowest_ah)
        chain, after = self.chain, Chain(soc, FULL_VARIANCE, (leg.charge_ah - tail_ah) * points_per_ah)
        if chain is None or self.end == leg.kind:
            self.chain = after if is_full or chain else None
            return None
        chain.charge += tail_ah * points_per_ah
        correction = soc - chain.start_soc - chain.charge * counted_slope
        is_seen = 2 * _least_seen(leg) <= abs(correction) <= LARGEST_CORRECTION
        if not is_full and not is_seen:
            chain.charge += after.charge
            return None
        self.chain = after
        if chain.unconfirmed and not (
            is_seen and 0.5 <= -correction / chain.unconfirmed <= 2 and abs(chain.charge) >= SHORTEST_POINTS
        ):
            return None
        self.corrections += bool(chain.unconfirmed) or not is_full
        return chain.span(soc, FULL_VARIANCE)


def _least_seen(leg: Leg) -> float:
    """The smallest correction that stands out from the rounding and noise of SOC."""
    is_whole = leg.start_soc.is_integer() and leg.end_soc.is_integer()
    return max(1.5 if is_whole else 0.75, 3 * leg.soc_noise)
