"""Finds the anchors among legs: corrections of SOC at rest, at full and at empty.

The span between two gives the true capacity even where the BMS counts against a wrong one.
"""

from dataclasses import dataclass, field
from statistics import median_high

from app.prognostics.samples.chains import FULL_VARIANCE, REST_VARIANCE, Anchor, Chain, Finding
from app.prognostics.samples.records import Kind, Leg

# Rounding to whole percents, at both ends of a gap.
GAP_VARIANCE = 1 / 6
# A larger change is a glitch or a restart of the BMS.
LARGEST_CORRECTION = 35.0
# A longer gap may hide a correction.
LONGEST_BRIDGED_HOURS = 0.5
# A rest this close to the last anchor is passed over, to make one good span of two poor ones.
SHORTEST_POINTS = 10.0
# A BMS that reached 100 % only by counting has this long to take it back.
SETTLING_HOURS = 1.5
DELAYS_KEPT = 7


@dataclass
class Rest:
    hours: float = 0.0
    soc_change: float = 0.0
    counted: float = 0.0  # the change that the current explains
    least_seen: float = 0.0
    jumped_after_hours: float | None = None
    anchor: Anchor | None = None  # not at the rest's end, since SOC may drift again once it is corrected


@dataclass
class Stay:
    """At 100 % or 0 %. The anchor is where the charge peaked, so current that flows on at 100 % is counted."""

    kind: int
    anchor: Anchor | None  # None once it is settled
    hours: float = 0.0


@dataclass
class Anchors:
    chain: Chain = field(default_factory=Chain)
    rest: Rest | None = None
    stay: Stay | None = None
    delays: list[float] = field(default_factory=list)  # the hours of rest before the latest corrections
    long_rests: int = 0  # seen so far, of those long enough for a correction
    corrections: int = 0  # seen so far, other than at full charge, which alone says nothing of capacity

    def end_before(self, leg: Leg, counted_slope: float, true_slope: float) -> Finding | None:
        """The span to the rest or stay that this leg ends.

        The slopes are SOC for a point of charge: as the BMS counts, and in truth.
        """
        span = None
        if self.rest and not _is_at_rest(leg):
            span, self.rest = self._end_rest(self.rest, leg, true_slope - counted_slope), None
        if self.stay and leg.kind != self.stay.kind:
            is_taken_back = leg.kind == Kind.JUMP and leg.resting
            span, self.stay = None if is_taken_back else self._settle(self.stay, leg, counted_slope), None
        return span

    def take(self, leg: Leg, points_per_ah: float, counted_slope: float) -> Finding | None:
        """The span that ends with this leg."""
        if leg.kind >= Kind.FULL:
            return self._stay(leg, points_per_ah, counted_slope)
        chain, counted = self.chain, leg.charge_ah * points_per_ah * counted_slope
        if leg.kind != Kind.GAP:
            self.chain.add(leg, points_per_ah)
        elif leg.hours <= LONGEST_BRIDGED_HOURS:
            self._bridge(leg, counted_slope)
        elif not _is_at_rest(leg):
            may_be_correction = 2 * _least_seen(leg) <= _unexplained(leg.soc_change, counted) <= LARGEST_CORRECTION
            self.chain = Chain()
            if leg.resting and may_be_correction:
                self.chain = Chain(leg.end_soc, REST_VARIANCE, unconfirmed=leg.soc_change)
        if _is_at_rest(leg):
            self._rest(leg, counted)
        return None if self.chain is chain else chain.finding(None)

    def _bridge(self, leg: Leg, counted_slope: float) -> None:
        """The BMS counted on through a short gap, so its SOC tells the charge, unless it became full there."""
        self.chain.charge += leg.soc_change / counted_slope
        self.chain.hours += leg.hours
        self.chain.variance += GAP_VARIANCE
        if leg.end_soc >= 100 > leg.start_soc:
            self.chain = Chain()

    def _rest(self, leg: Leg, counted: float) -> None:
        rest = self.rest = self.rest or Rest()
        was_due = bool(self.delays) and rest.hours >= median_high(self.delays)
        rest.hours += leg.hours
        rest.least_seen = max(rest.least_seen, _least_seen(leg))
        if leg.kind != Kind.GAP:  # there, a small change may as well be a drain
            rest.soc_change += leg.soc_change
            rest.counted += counted
        if leg.kind == Kind.JUMP or not (was_due or rest.jumped_after_hours):
            rest.anchor = Anchor(leg.end_soc, REST_VARIANCE, self.chain.charge, self.chain.hours)
        if leg.kind == Kind.JUMP:
            rest.jumped_after_hours = rest.jumped_after_hours or rest.hours

    def _end_rest(self, rest: Rest, following: Leg, slope_error: float) -> Finding | None:
        anchor, least = rest.anchor, max(rest.least_seen, _least_seen(following))
        correction = _unexplained(rest.soc_change, rest.counted)
        if anchor is None or not 0 < anchor.soc < 100 or correction > LARGEST_CORRECTION:
            return None
        is_long = len(self.delays) > 1 and rest.hours >= median_high(self.delays)
        self.long_rests += is_long
        if correction >= least:
            self.corrections += 1
            self.delays = [*self.delays, rest.jumped_after_hours or rest.hours][-DELAYS_KEPT:]
        # To use only corrections large enough to see would exaggerate them. So a rest also counts if it was
        # as long as those that brought one, and no large one was due.
        elif not is_long or abs(anchor.charge * slope_error) > 2 * least:
            return None
        span = None if self.chain.unconfirmed else self.chain.span_to(anchor)
        if span and span.charge < SHORTEST_POINTS:
            return None
        chain, self.chain = self.chain, self.chain.after(anchor)
        if chain.earlier:
            return chain.finding(span)
        self.chain.earlier = span
        return None

    def _stay(self, leg: Leg, points_per_ah: float, counted_slope: float) -> Finding | None:
        soc, peak_ah, sign = (100.0, leg.highest_ah, 1) if leg.kind == Kind.FULL else (0.0, leg.lowest_ah, -1)
        peak = Anchor(soc, FULL_VARIANCE, self.chain.charge + peak_ah * points_per_ah, self.chain.hours)
        self.chain.add(leg, points_per_ah)
        stay = self.stay = self.stay or Stay(leg.kind, peak)
        stay.hours += leg.hours
        if stay.anchor is None:
            if self.chain.start_soc == soc and sign * peak.charge > 0:
                self.chain = self.chain.after(peak)
        elif sign * peak.charge > sign * stay.anchor.charge:
            stay.anchor = peak
        return self._settle(stay, leg, counted_slope) if leg.resting and stay.hours >= SETTLING_HOURS else None

    def _settle(self, stay: Stay, leg: Leg, counted_slope: float) -> Finding | None:
        chain, anchor, stay.anchor = self.chain, stay.anchor, None
        if anchor is None:
            return None
        correction = 0.0 if chain.start_soc is None else anchor.soc - chain.start_soc - anchor.charge * counted_slope
        is_seen = 2 * _least_seen(leg) <= abs(correction) <= LARGEST_CORRECTION
        if stay.kind == Kind.EMPTY and not is_seen:
            return None  # it only counted down to 0 %
        self.chain = chain.after(anchor)
        # A correction in the gap is confirmed when the charge back to full needs the opposite one.
        is_confirmed = is_seen and chain.unconfirmed != 0 and 0.5 <= -correction / chain.unconfirmed <= 2
        if chain.unconfirmed and not (is_confirmed and abs(anchor.charge) >= SHORTEST_POINTS):
            return None
        self.corrections += is_confirmed or stay.kind == Kind.EMPTY
        return chain.finding(chain.span_to(anchor))


def _is_at_rest(leg: Leg) -> bool:
    if leg.kind == Kind.GAP:
        return leg.hours > LONGEST_BRIDGED_HOURS and abs(leg.soc_change) <= 1
    return leg.resting and leg.kind in (Kind.COUNTED, Kind.JUMP)


def _unexplained(soc_change: float, counted: float) -> float:
    """At rest, some BMSs count a trickle of current and some ignore it."""
    return min(abs(soc_change), abs(soc_change - counted))


def _least_seen(leg: Leg) -> float:
    """The smallest correction that stands out from the rounding and noise of SOC."""
    is_whole = leg.start_soc.is_integer() and leg.end_soc.is_integer()
    return max(1.5 if is_whole else 0.75, leg.soc_noise)
