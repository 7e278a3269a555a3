"""Turns one BMS's legs into estimates of capacity, and judges which of them to believe."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.prognostics.flags import Flag
from app.prognostics.records import Floats, Records
from app.prognostics.samples.anchors import Anchors
from app.prognostics.samples.chains import Finding
from app.prognostics.samples.echo import LEAST_SWINGS, Echo
from app.prognostics.samples.quotient import Quotient
from app.prognostics.samples.records import Estimate, Kind, Leg, Span
from app.prognostics.samples.swings import SHORTEST_POINTS, Swings

# Points of SOC that must move against the current before its sign is taken to be reversed, or right again.
SIGN_POINTS = 5.0
# A BMS corrects itself regularly if it did so this many times within so many cycles and so many long rests.
REGULAR_CORRECTIONS, REGULAR_CYCLES, REGULAR_RESTS = 3, 15.0, 12
STOPPED_CYCLES, RARE_RESTS = 50.0, 36
AGREEMENT = 0.02
# Outside these shares of rated, the unit of current or SOC is wrong, or the rating.
LEAST_HEALTH, MOST_HEALTH = 0.1, 2.0
IMPLAUSIBLE_SWINGS = 3


class Verdict(NamedTuple):
    """Which estimates are readings. It reaches back in time, since an echo shows only after some swings."""

    swings_until_ms: int | None = None
    anchored: bool = False  # whether spans between corrections take over from there

    def believes(self, estimate: Estimate) -> bool:
        if self.swings_until_ms is None or estimate.time_ms < self.swings_until_ms:
            return not estimate.anchored
        return estimate.anchored and self.anchored


@dataclass
class Estimator:
    cycles: float = 0.0
    time_ms: int = 0
    sign_votes: float = 0.0
    swings: Swings = field(default_factory=Swings)
    by_swings: Quotient = field(default_factory=Quotient)
    echo: Echo = field(default_factory=Echo)
    implausible_swings: int = 0
    anchors: Anchors = field(default_factory=Anchors)
    by_anchors: Quotient = field(default_factory=Quotient)
    corrections: list[tuple[float, int]] = field(default_factory=list)  # the cycles and long rests by the latest few
    anchored_since_ms: int | None = None

    def take(self, legs: Records, rated_ah: float) -> list[Estimate]:
        """The estimates of both kinds that these legs complete."""
        estimates: list[Estimate | None] = []
        points_per_ah = 100 / rated_ah
        for row, cycles in zip(legs.tolist(), cycles_of(legs, rated_ah).tolist(), strict=True):
            leg = self._signed(Leg._make(row), points_per_ah)
            corrections, slopes = self.anchors.corrections, (self.by_swings.slope, self.by_anchors.slope)
            # Some spans are known to be over only from the leg that follows them.
            estimates.append(self._from_swing(self.swings.end_before(leg, points_per_ah)))
            estimates.append(self._from_anchors(self.anchors.end_before(leg, *slopes)))
            self.time_ms, self.cycles = leg.ended_ms, self.cycles + cycles
            estimates.append(self._from_swing(self.swings.take(leg, points_per_ah)))
            estimates.append(self._from_anchors(self.anchors.take(leg, points_per_ah, slopes[0])))
            self._judge_corrections(self.anchors.corrections > corrections)
        return [estimate for estimate in estimates if estimate]

    @property
    def verdict(self) -> Verdict:
        if self.anchored_since_ms is not None:
            return Verdict(self.anchored_since_ms, anchored=True)
        return Verdict(self.echo.still_since_ms if self.echo.is_setting else None)

    @property
    def flags(self) -> set[Flag]:
        if self.anchored_since_ms is None:
            echoes = self.echo.is_setting and self.echo.swings >= LEAST_SWINGS
        else:
            echoes = self._has_stopped_correcting
        raised = {
            Flag.ECHOES_SETTING: echoes,
            Flag.CURRENT_REVERSED: self.sign_votes <= -SIGN_POINTS / 2,
            Flag.IMPLAUSIBLE: self.implausible_swings >= IMPLAUSIBLE_SWINGS,
        }
        return {flag for flag, is_raised in raised.items() if is_raised}

    def _signed(self, leg: Leg, points_per_ah: float) -> Leg:
        """The leg with charging positive."""
        moved = min(abs(leg.fit_soc), leg.fit_ah * points_per_ah)
        if leg.kind == Kind.COUNTED and not leg.resting and moved >= SIGN_POINTS / 2:
            votes = self.sign_votes + (moved if leg.fit_soc > 0 else -moved)
            self.sign_votes = min(max(votes, -SIGN_POINTS), SIGN_POINTS)
        elif leg.kind >= Kind.FULL and not self.sign_votes and not leg.resting:
            self.sign_votes = float(np.sign(leg.charge_ah * leg.soc_change))  # a first guess
        return leg.with_sign_reversed() if self.sign_votes < 0 else leg

    def _from_swing(self, span: Span | None) -> Estimate | None:
        if span is None:
            return None
        if not LEAST_HEALTH * span.soc <= span.charge <= MOST_HEALTH * span.soc:
            self.implausible_swings += 1
            return None
        self.implausible_swings = 0
        self.echo.take(span, self.time_ms, self.cycles)
        return self._estimate(self.by_swings.take(span, steady=span.charging), span, anchored=False)

    def _from_anchors(self, finding: Finding | None) -> Estimate | None:
        if finding is None:
            return None
        if finding.loop:
            self.by_anchors.take(finding.loop, steady=True)
        is_loop = min(finding.span.charge, finding.span.soc) < SHORTEST_POINTS
        quotient = self.by_anchors.take(finding.span, steady=is_loop)
        return None if is_loop else self._estimate(quotient, finding.span, anchored=True)

    def _estimate(self, quotient: tuple[float, float] | None, span: Span, *, anchored: bool) -> Estimate | None:
        if quotient is None or not LEAST_HEALTH <= quotient[0] <= MOST_HEALTH:
            return None
        return Estimate(self.time_ms, self.cycles, *quotient, span.temperature_c, anchored)

    def _judge_corrections(self, corrected: bool) -> None:
        if corrected:
            self.corrections = [*self.corrections, (self.cycles, self.anchors.long_rests)][-REGULAR_CORRECTIONS:]
        if self.anchored_since_ms is None:
            if corrected and len(self.corrections) == REGULAR_CORRECTIONS:
                cycles, long_rests = self.corrections[0]
                if self.cycles - cycles <= REGULAR_CYCLES and self.anchors.long_rests - long_rests <= REGULAR_RESTS:
                    self.anchored_since_ms = self.echo.still_since_ms
            return
        # Corrections that are rare and show nothing new may be flukes, behind which an echo would hide.
        are_rare = self._has_stopped_correcting or self.anchors.long_rests - self.corrections[0][1] > RARE_RESTS
        if are_rare and abs(self.by_anchors.slope / self.by_swings.slope - 1) < AGREEMENT:
            self.anchored_since_ms = None

    @property
    def _has_stopped_correcting(self) -> bool:
        return self.cycles - self.corrections[-1][0] > STOPPED_CYCLES


def cycles_of(legs: Records, rated_ah: float) -> Floats:
    """Equivalent full cycles in each leg. One is the rated capacity, in and out."""
    cycles: Floats = legs["throughput_ah"].astype(float) / (2 * rated_ah) + legs["soc_travel"].astype(float) / 200
    return cycles
