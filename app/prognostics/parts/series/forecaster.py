"""Refits a time-series model to a cell's history, and simulates where the capacity goes from there."""

from dataclasses import dataclass, field
from math import ceil
from typing import Literal

import numpy as np

from app.prognostics.method import parameter
from app.prognostics.parts import crossing, history
from app.prognostics.parts.draws import Draws
from app.prognostics.parts.recording import SeriesParams, SeriesRecorder
from app.prognostics.parts.series import acceleration
from app.prognostics.parts.series.acceleration import Acceleration
from app.prognostics.parts.series.autoregression import MAX_ORDER, Autoregression, burg, least_squares
from app.prognostics.parts.series.linear import LinearModel
from app.prognostics.parts.siblings import Curves
from app.prognostics.records import Floats, Learned, Records

MAX_STEPS = 20_000  # a hundred full windows ahead; anything later is beyond the horizon
NEAR_STEPS = 1_500  # usually far enough, and much quicker
CLEARANCE = 0.05  # a filter that follows a path may be this far behind it
# How many lives the siblings' mean fade rate counts for, beside the cell's own past. Chosen on the public fleets.
SIBLINGS_WEIGHT = 2.0
LEARNING_ORIGINS = (0.25, 0.4, 0.55, 0.7, 0.85)  # shares of a sibling's life from which it is forecast

DIFFERENCED = "Model the changes in capacity, with a drift, and not capacity itself."
AR_FIT = "Burg's method with the order by AIC, or least squares with the order by FPE."
ArFit = Literal["burg", "least_squares"]


@dataclass(frozen=True)
class ArParams(SeriesParams):
    order: int = parameter(0, "Order of the AR model. 0 chooses it from the readings.", ge=0, le=MAX_ORDER)
    differenced: bool = parameter(True, DIFFERENCED)
    ar_fit: ArFit = field(default="burg", metadata={"description": AR_FIT})

    @property
    def autoregression(self) -> Autoregression:
        return Autoregression(burg if self.ar_fit == "burg" else least_squares, self.order, self.differenced)


@dataclass(frozen=True)
class Outlook:
    """One cell's forecast capacity, 0, 1, 2, ... steps ahead."""

    model: LinearModel
    lag: float  # since the age whose fade rate the model has
    leads: Floats
    mean: Floats
    variance: Floats  # from future noise
    drift_sd: Floats  # from the error in the fitted constant


@dataclass(frozen=True)
class Forecaster(SeriesRecorder):
    learned: Learned | None
    accelerated: bool = False  # by ND-AR's factor
    fixed_factor: tuple[float, float] | None = None  # its `a` and `b`, in steps, if they are not to be fitted

    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        lives = np.empty((len(states), self.params.particles))
        for row, state in enumerate(states):
            ages, (capacities,) = history.evenly_spaced(state)
            outlook = self.outlook_past(thresholds[row], ages, capacities, last_ages[row] - ages[-1])
            draws = Draws(self.params.seed, states["readings"][row : row + 1])
            leads, paths = self.paths(outlook, thresholds[row], self.params.particles, draws)
            lives[row] = ages[-1] + crossing.first(leads, paths - thresholds[row])
        return lives

    def outlook_past(self, threshold: float, ages: Floats, capacities: Floats, reach: float) -> Outlook:
        """An outlook that goes on until every path is past the threshold, or else as far as the reach."""
        model = self.model.fit(capacities)
        near = self._outlook(model, ages, capacities, min(reach, NEAR_STEPS * np.ptp(ages) / len(ages)))
        highest = near.mean[-1] + 4 * np.sqrt(near.variance[-1] + near.drift_sd[-1] ** 2)
        return near if highest < threshold - CLEARANCE else self._outlook(model, ages, capacities, reach)

    def _outlook(self, model: LinearModel, ages: Floats, capacities: Floats, reach: float) -> Outlook:
        span = ages[-1] - ages[0]
        spacing = span / (len(ages) - 1)
        steps = ceil(min(reach / spacing, MAX_STEPS))
        leads = spacing * np.arange(steps + 1)
        mean, variance, constant_effect = model.project(capacities, steps)
        constant_sd = model.noise_sd * abs(1 + model.ma.sum()) / np.sqrt(len(ages)) if model.constant else 0.0
        lag = span / 2
        if self.learned is not None:
            weight = 1 / (1 + span / (SIBLINGS_WEIGHT * self.learned["span"]))
            mean = mean + weight * (mean[0] - leads * self.learned["fade"] / self.learned["span"] - mean)
            constant_sd *= 1 - weight
            lag += weight * (ages[-1] - self.learned["span"] / 2 - lag)
        if self.fixed_factor:
            a, b = self.fixed_factor
            mean = mean * Acceleration(a, a * b).factors(lag=0.5, spacing=1, steps=steps)
        elif self.accelerated:
            mean = mean * self._factor(ages, capacities).factors(lag, spacing, steps)
        return Outlook(model, lag, leads, mean, variance, constant_sd * constant_effect)

    def _factor(self, ages: Floats, capacities: Floats) -> Acceleration:
        if self.learned is None:
            return acceleration.from_history(ages, capacities)
        return Acceleration(*self.learned["acceleration"])

    def paths(self, outlook: Outlook, threshold: float, count: int, draws: Draws) -> tuple[Floats, Floats]:
        """Leads in growing strides, and simulated capacities (leads, count) there. Paths come in opposite pairs."""
        reach = outlook.leads[-1:]
        fallen = np.flatnonzero(outlook.mean <= min(threshold, outlook.mean[0] - crossing.SMALLEST_MARGIN))
        leads = crossing.leads(outlook.leads[fallen[:1]] if fallen.size else reach, reach)[0]
        mean, variance, drift_sd = (
            np.interp(leads, outlook.leads, values)[:, None]
            for values in (outlook.mean, outlook.variance, outlook.drift_sd)
        )
        half = draws.split(len(leads) + 1).normal("paths", (count + 1) // 2)
        normal = np.hstack([half, -half])[:, :count]
        drift, shocks = normal[0], normal[1:]
        noise = np.cumsum(np.sqrt(np.abs(np.diff(variance, axis=0, prepend=0))) * shocks, axis=0)
        return leads, mean + drift_sd * drift + noise

    def learn(self, curves: Curves) -> Learned:
        learned = {"span": np.array(curves.span), "fade": np.array(curves.fade)}
        if self.accelerated and not self.fixed_factor:
            factor = Forecaster(self.model, self.params, learned)._fit_factor(curves)
            learned["acceleration"] = np.array([factor.growth, factor.offset])
        return learned

    def _fit_factor(self, curves: Curves) -> Acceleration:
        """Forecast each sibling from several ages without the factor, and fit it to what followed."""
        trials = []
        for ages, health in zip(curves.stretched_ages, curves.health, strict=True):
            for share in LEARNING_ORIGINS:
                seen = max(int(share * len(ages)), self.warm_up)
                leads = ages[seen:] - ages[seen - 1]
                outlook = self._outlook(self.model.fit(health[:seen]), ages[:seen], health[:seen], leads[-1])
                forecasts = np.interp(leads, outlook.leads, outlook.mean)
                trials.append([np.full(len(leads), outlook.lag), leads, forecasts, health[seen:]])
        return acceleration.from_outcomes(*np.hstack(trials))
