"""ND-AR's factor `1 / (1 + a (k + b))` on each step `k` of a forecast (Liu 2012, eqs. 4 and 5).

To first order the factors up to a lead `t` multiply to `exp(-(a t² / 2 + a b t))`. So `a` and `a b` are fitted by
linear least squares, and held per unit of age, which lets cells with any spacing share them.

An AR drift is the fade of some earlier age, the middle of what it was fitted to. `b` is the lag since that age, plus
a constant that only siblings can teach.
"""

from dataclasses import dataclass

import numpy as np

from app.prognostics.records import Floats

# A cell's own `a` is halved when it is this many standard errors from none. Chosen for error over the public fleets.
HALF_TRUST_SCORE = 1.5
SMALLEST_CAPACITY = 0.01  # before taking logs


@dataclass(frozen=True)
class Acceleration:
    growth: float = 0.0  # a
    offset: float = 0.0  # a b, at no lag

    def factors(self, lag: float, spacing: float, steps: int) -> Floats:
        """The product of the factors, 0 to `steps` steps ahead."""
        loss = spacing * (self.growth * (spacing * (np.arange(steps) + 0.5) + lag) + self.offset)
        logs = np.concatenate([[0.0], np.cumsum(np.log1p(np.maximum(loss, -0.5)))])
        factors: Floats = np.exp(-np.clip(logs, -1, 50))
        return factors


def from_history(ages: Floats, capacities: Floats) -> Acceleration:
    """From how the loss in each step has grown so far. A fade that is not speeding up gets no factor."""
    losses = -np.diff(np.log(np.maximum(capacities, SMALLEST_CAPACITY))) / np.diff(ages)
    centred = (ages[1:] + ages[:-1] - ages[0] - ages[-1]) / 2
    growth = float((centred * losses).sum() / (centred**2).sum())
    if growth < 1e-100:
        return Acceleration()
    variance = np.var(losses - growth * centred) / (centred**2).sum()
    return Acceleration(float(growth / (1 + HALF_TRUST_SCORE**2 * variance / growth**2)))


def from_outcomes(lags: Floats, leads: Floats, forecasts: Floats, outcomes: Floats) -> Acceleration:
    """The factor that would have brought these AR forecasts nearest to what followed."""
    shortfalls = np.log(np.maximum(forecasts, SMALLEST_CAPACITY) / np.maximum(outcomes, SMALLEST_CAPACITY))
    longest = leads.max()
    terms = np.column_stack([leads * (leads / 2 + lags) / longest**2, leads / longest])
    growth, offset = np.linalg.lstsq(terms, shortfalls)[0]
    if growth < 0:
        growth, offset = 0.0, np.linalg.lstsq(terms[:, 1:], shortfalls)[0][0]
    return Acceleration(float(growth / longest**2), float(offset / longest))
