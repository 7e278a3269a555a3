"""A fitted ARIMA model, of which AR is a case, and its forecast."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from app.prognostics.records import Floats


@dataclass(frozen=True)
class LinearModel:
    """`y[t] = constant + sum(ar[i] y[t-1-i]) + e[t] + sum(ma[j] e[t-1-j])`, where `y` is the differenced series."""

    differences: int
    ar: Floats
    constant: float
    errors: Floats  # one-step errors `e` over the end of the series, oldest first
    noise_sd: float
    ma: Floats = field(default_factory=lambda: np.zeros(0))

    def project(
        self, series: Floats, steps: int, factor: Callable[[Floats], Floats] | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Mean and variance of the series 0 to `steps` ahead, and how the mean moves with the constant.

        Step `k` of the recursion, from 1, is multiplied by `factor(k)`.
        """
        from scipy.linalg.lapack import dtbtrs  # slow to import, and the default method does not need it

        lags = np.concatenate([[1.0], -self.ar])
        for _ in range(self.differences):
            lags = np.convolve(lags, [1.0, -1.0])
        order, ma = len(lags) - 1, np.concatenate([[1.0], self.ma])

        inputs = np.zeros((3, max(steps, order, len(ma))))
        inputs[0], inputs[1, : len(ma)], inputs[2] = self.constant, ma, 1
        inputs[0, :order] -= np.convolve(series, lags)[len(series) :]
        inputs[0, : len(self.ma)] += np.convolve(self.errors, ma)[len(self.errors) :]
        # The recursion is a banded triangular system, which LAPACK runs far faster than a loop would.
        band = np.repeat(lags[None], inputs.shape[1], axis=0).T
        if factor:
            band[0] = 1 / factor(np.arange(1.0, inputs.shape[1] + 1))
        # Keeps a dying response out of the subnormal numbers, which are a hundred times slower.
        inputs += 1e-100
        outputs = np.vstack(
            [[series[-1], 0, 0], dtbtrs(band, inputs.T, uplo="L", diag="N" if factor else "U")[0][:steps]]
        )
        mean, response, constant_effect = outputs.T
        return mean, self.noise_sd**2 * np.cumsum(response**2), constant_effect


def stable(ar: Floats) -> Floats:
    """The same model with any explosive root reflected into the unit circle. The others, and so the trend, stay."""
    roots = np.roots(np.concatenate([[1.0], -ar]))
    if (np.abs(roots) <= 1).all():
        return ar
    return -np.poly(roots / np.maximum(np.abs(roots), 1) ** 2)[1:].real.astype(float)


def lagged(series: Floats, order: int) -> Floats:
    """Rows of the `order` values before each of `series[order:]`, latest first."""
    return np.lib.stride_tricks.sliding_window_view(series, order + 1)[:, :-1][:, ::-1]
