"""The charge counted from one anchor to the next. An anchor is a moment at which the BMS set SOC from voltage."""

from dataclasses import dataclass, field
from typing import NamedTuple

from app.prognostics.samples.records import Kind, Leg, MeanTemperature, Span

# In points². Full is well defined; SOC read from a resting voltage is good to about a point.
FULL_VARIANCE, REST_VARIANCE = 0.1, 1.0


class Finding(NamedTuple):
    span: Span  # for the capacity
    loop: Span | None = None  # out and back, so with little net charge: for the offset of the current


@dataclass
class Anchor:
    soc: float
    variance: float
    # The chain's totals at that moment.
    charge: float
    hours: float


@dataclass
class Chain:
    """All since the last anchor. Charge is in points of rated capacity."""

    start_soc: float | None = None  # None if there is no anchor to start from
    variance: float = 0.0
    charge: float = 0.0
    hours: float = 0.0
    # How far SOC moved in the gap that began the chain. Only the next full charge can show that it was a correction.
    unconfirmed: float = 0.0
    # The span that ended at the rest where this chain starts. The two share its error, so they make one reading.
    earlier: Span | None = None
    temperature: MeanTemperature = field(default_factory=MeanTemperature)

    def add(self, leg: Leg, points_per_ah: float) -> None:
        self.charge += leg.charge_ah * points_per_ah
        self.hours += 0.0 if leg.resting and leg.kind >= Kind.FULL else leg.hours
        self.variance += leg.charge_variance * points_per_ah**2
        self.temperature.add(leg, leg.throughput_ah)

    def span_to(self, anchor: Anchor) -> Span | None:
        if self.start_soc is None:
            return None
        sign = 1 if anchor.charge > 0 else -1
        soc, variance = sign * (anchor.soc - self.start_soc), self.variance + anchor.variance
        return Span(sign * anchor.charge, soc, sign * anchor.hours, variance, sign > 0, self.temperature.value)

    def after(self, anchor: Anchor) -> "Chain":
        return Chain(anchor.soc, anchor.variance, self.charge - anchor.charge, self.hours - anchor.hours)

    def finding(self, span: Span | None) -> Finding | None:
        """What the chain gives when it ends with this span, or breaks off with none."""
        if span is None or self.earlier is None:
            alone = span or self.earlier
            return Finding(alone) if alone else None
        if span.charging == self.earlier.charging:
            return Finding(_joined(self.earlier, span, 1, -1))
        return Finding(_joined(self.earlier, span, 1, 1), loop=_joined(self.earlier, span, -1, -1))


def _joined(first: Span, second: Span, sign: int, correlation: int) -> Span:
    """Their sum or difference. The error of the rest between them adds up if `correlation` is 1, and cancels if -1."""
    known = [span for span in (first, second) if span.temperature_c is not None and span.charge]
    weighted = sum(span.charge * (span.temperature_c or 0) for span in known)
    return Span(
        first.charge + sign * second.charge,
        first.soc + sign * second.soc,
        first.hours + sign * second.hours,
        first.variance + second.variance + 2 * correlation * REST_VARIANCE,
        first.charging,
        weighted / sum(span.charge for span in known) if known else None,
    )
