"""Turns spans into capacities, free of the current sensor's offset, and with a standard deviation.

A Kalman filter fits  soc = slope * charge + drift * hours  over a cell's spans. An offset shows as drift, since it
makes charges read high and discharges low. The filter supplies only the drift and the size of the scatter: each
capacity is its own span's quotient, and smoothing them is left to the tracker.
"""

from dataclasses import dataclass, field
from math import sqrt

from app.prognostics.samples.records import Span

# In points an hour: an offset of 0.3 % of the 1C current, as of a Hall sensor.
DRIFT_SD = 0.3
# What each may wander from one span to the next.
SLOPE_WANDER, DRIFT_WANDER = 0.002, 0.003
# The assumed variance counts as this many spans, and the scatter is that of about the last 40.
PRIOR_SPANS, MEMORY = 2.0, 0.975
OUTLIER_SDS = 3.0
# No count of charge is better than this share.
LEAST_SD = 0.003


@dataclass
class Scatter:
    """The ratio of the variance seen to that which the spans claim."""

    spans: float = PRIOR_SPANS
    total: float = PRIOR_SPANS

    @property
    def ratio(self) -> float:
        return self.total / self.spans

    def add(self, ratio: float, weight: float) -> None:
        self.spans = MEMORY * self.spans + weight
        self.total = MEMORY * self.total + weight * ratio


@dataclass
class Quotient:
    slope: float = 1.0
    drift: float = 0.0
    slope_variance: float = 1.0
    drift_variance: float = DRIFT_SD**2
    covariance: float = 0.0
    # Steady spans are kept apart: charges from discharges, or loops from spans that rely on a resting voltage.
    of_steady: Scatter = field(default_factory=Scatter)
    of_others: Scatter = field(default_factory=Scatter)

    def take(self, span: Span, *, steady: bool) -> tuple[float, float] | None:
        """Capacity as a share of rated, and its standard deviation. None if SOC did not follow the charge."""
        scatter = self.of_steady if steady else self.of_others
        soc = span.soc - self.drift * span.hours
        variance = scatter.ratio * span.variance + self.drift_variance * span.hours**2
        self._update(span, scatter)
        if soc <= 0 or span.charge <= 0:
            return None
        # From the fitted slope and not the span's own, or those that read low would get the most weight.
        return span.charge / soc, sqrt(variance / (self.slope * span.charge) ** 2 + LEAST_SD**2) / self.slope

    def _update(self, span: Span, scatter: Scatter) -> None:
        self.slope_variance += SLOPE_WANDER**2
        self.drift_variance += DRIFT_WANDER**2
        with_slope = self.slope_variance * span.charge + self.covariance * span.hours
        with_drift = self.covariance * span.charge + self.drift_variance * span.hours
        noise = scatter.ratio * span.variance + (LEAST_SD * span.charge) ** 2 / 4
        predictive_variance = with_slope * span.charge + with_drift * span.hours + noise
        innovation = span.soc - self.slope * span.charge - self.drift * span.hours
        squared_sds = innovation**2 / predictive_variance
        scatter.add(scatter.ratio * min(squared_sds, OUTLIER_SDS**2), noise / predictive_variance)
        predictive_variance *= max(1.0, squared_sds / OUTLIER_SDS**2)
        self.slope = min(max(self.slope + with_slope * innovation / predictive_variance, 0.25), 20.0)
        self.drift += with_drift * innovation / predictive_variance
        self.slope_variance -= with_slope**2 / predictive_variance
        self.drift_variance -= with_drift**2 / predictive_variance
        self.covariance -= with_slope * with_drift / predictive_variance
