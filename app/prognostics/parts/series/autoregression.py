"""AR models by Burg's method with AIC (Liu 2012), and by least squares with FPE (Ma 2021).

Each fits first differences about their mean, which is the drift; or capacity itself with no constant, as printed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.parts.series.linear import LinearModel, lagged, stable
from app.prognostics.records import Floats

MAX_ORDER = 10
POINTS_PER_COEFFICIENT = 4  # fewer, and either criterion fits the noise
TINY_VARIANCE = 1e-18

# From a series and the orders to try, the coefficients of the best.
Estimator = Callable[[Floats, Sequence[int]], Floats]


def burg(series: Floats, orders: Sequence[int]) -> Floats:
    """Burg's recursion, with the order of least AIC (Liu 2012, eq. 3)."""
    forward, backward = series[1:], series[:-1]
    ar, variance = np.zeros(0), float(np.mean(series**2))
    candidates = []
    for order in range(1, max(orders) + 1):
        reflection = 2 * (forward * backward).sum() / ((forward**2 + backward**2).sum() + TINY_VARIANCE)
        ar = np.concatenate([ar - reflection * ar[::-1], [reflection]])
        variance *= 1 - reflection**2
        forward, backward = (forward - reflection * backward)[1:], (backward - reflection * forward)[:-1]
        if order in orders:
            candidates.append((len(series) * np.log(max(variance, TINY_VARIANCE)) + 2 * order, ar))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def least_squares(series: Floats, orders: Sequence[int]) -> Floats:
    """Least squares, with the order of least final prediction error (Ma 2021, eqs. 14 to 16)."""
    # Orders are compared on the same points, which one QR factorisation does for them all.
    highest, count = max(orders), len(series)
    triangle = np.asarray(np.linalg.qr(np.column_stack([lagged(series, highest), series[highest:]]), mode="r"))
    unexplained = np.cumsum(triangle[::-1, -1] ** 2)[::-1]
    order = min(orders, key=lambda order: unexplained[order] * (count + order) / (count - order))
    return np.linalg.lstsq(lagged(series, order), series[order:], rcond=1e-7)[0].astype(float)


@dataclass(frozen=True)
class Autoregression:
    estimator: Estimator
    order: int  # 0 lets the estimator choose
    differenced: bool

    @property
    def warm_up(self) -> int:
        return max(10, 2 * self.order + 4)

    def fit(self, capacities: Floats) -> LinearModel:
        series = np.diff(capacities) if self.differenced else capacities
        drift = float(series.mean()) if self.differenced else 0.0
        centred = series - drift
        highest = min(MAX_ORDER, len(series) // POINTS_PER_COEFFICIENT)
        ar = stable(self.estimator(centred, [self.order] if self.order else range(1, highest + 1)))
        errors = np.convolve(centred, np.concatenate([[1.0], -ar]), mode="valid")
        noise_sd = float(np.sqrt((errors**2).sum() / (len(errors) - len(ar))))
        return LinearModel(int(self.differenced), ar, drift * (1 - ar.sum()), errors, noise_sd)
