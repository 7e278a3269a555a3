"""ARIMA(p, d, q) (Laayouj 2015, eq. 11), by maximum likelihood given the first `p` differences.

For given MA coefficients the rest follow by generalised least squares, so the search is over those alone.
"""

from dataclasses import dataclass

import numpy as np

from app.prognostics.parts.series.linear import LinearModel, lagged, stable
from app.prognostics.records import Floats

LARGEST_REFLECTION = 0.99  # keeps the MA part invertible
# The likelihood of twice-differenced noise has more than one peak, so the search starts from the best of these.
FIRST_REFLECTIONS = (-0.95, -0.6, 0.0, 0.6)
MAX_EVALUATIONS = 80


@dataclass(frozen=True)
class Arima:
    ar_order: int
    differences: int
    ma_order: int

    @property
    def warm_up(self) -> int:
        return max(5, 2 * self.ar_order + self.differences + (self.differences < 2) + max(self.ma_order, 1))

    def fit(self, capacities: Floats) -> LinearModel:
        from scipy.optimize import minimize  # slow to import, and the default method does not need it

        series = np.diff(capacities, self.differences)
        # After two differences a constant would be an acceleration that never ends, fitted to noise.
        constant = np.ones((len(series) - self.ar_order, int(self.differences < 2)))
        table = np.column_stack([lagged(series, self.ar_order), constant, series[self.ar_order :]])

        def cost(reflections: Floats) -> float:
            return _regress(table, _ma_polynomial(reflections))[0]

        reflections = np.zeros(self.ma_order)
        if self.ma_order:
            first = min((np.concatenate([[value], reflections[1:]]) for value in FIRST_REFLECTIONS), key=cost)
            bounds = [(-LARGEST_REFLECTION, LARGEST_REFLECTION)] * self.ma_order
            options = {"maxfun": MAX_EVALUATIONS, "ftol": 1e-6}
            reflections = minimize(cost, first, method="L-BFGS-B", bounds=bounds, options=options).x  # type: ignore[call-overload]
        return self._model(table, _ma_polynomial(reflections))

    def _model(self, table: Floats, polynomial: Floats) -> LinearModel:
        from scipy.linalg import cho_solve_banded

        _, coefficients, root = _regress(table, polynomial)
        ar = stable(coefficients[: self.ar_order])
        # Stabilising must not move the series' mean.
        constant = coefficients[self.ar_order :].sum()
        if self.differences < 2:
            constant += ((coefficients[: self.ar_order] - ar) * table[:, : self.ar_order].mean(axis=0)).sum()
        residuals = table[:, -1] - constant - (table[:, : self.ar_order] * ar).sum(axis=-1)
        weighted = cho_solve_banded((root, True), residuals)
        noise_sd = float(np.sqrt(abs((residuals * weighted).sum()) / (len(table) - len(coefficients))))
        # The expected errors, given all the residuals.
        errors = np.convolve(weighted, polynomial[::-1])[self.ma_order :]
        return LinearModel(self.differences, ar, float(constant), errors, noise_sd, polynomial[1:])


def _ma_polynomial(reflections: Floats) -> Floats:
    """`1, ma[0], ma[1], ...` by Levinson's recursion: invertible whenever each reflection is within 1 of 0."""
    ma = np.zeros(0)
    for reflection in reflections:
        ma = np.concatenate([ma + reflection * ma[::-1], [reflection]])
    return np.concatenate([[1.0], ma])


def _regress(table: Floats, polynomial: Floats) -> tuple[float, Floats, Floats]:
    """The last column on the others, under MA errors: deviance a point, coefficients, and the covariance's root."""
    from scipy.linalg.lapack import dpbtrf, dtbtrs

    covariances = np.correlate(polynomial, polynomial, mode="full")[len(polynomial) - 1 :]
    covariances[0] += 1e-9
    root = dpbtrf(np.repeat(covariances[None], len(table), axis=0).T, lower=1)[0]
    white = dtbtrs(root, table, uplo="L")[0]
    coefficients = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=1e-9)[0]
    misses = white[:, -1] - (white[:, :-1] * coefficients).sum(axis=-1)
    return float(np.log(np.mean(misses**2) + 1e-18) + 2 * np.log(root[0]).mean()), coefficients, root
