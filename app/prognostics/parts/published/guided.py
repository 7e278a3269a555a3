"""A filter that takes one time-series forecast as its future readings (Ma 2021, section 3.3; Liu 2014, section 3.2)."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from app.prognostics.parts import crossing, history
from app.prognostics.parts.draws import Draws
from app.prognostics.parts.published.plain_filter import PlainFilter
from app.prognostics.parts.published.series import PlainForecaster
from app.prognostics.parts.recording import FilterRecorder
from app.prognostics.parts.siblings import Curves
from app.prognostics.records import Floats, Learned, Records

# Bounds the cost of a forecast. One that needs more updates than this takes several steps at each.
MOST_UPDATES = 300
# The filter is followed for this many times as long as its guide takes to cross, and for these steps more.
OVERRUN, EXTRA_STEPS = 2, 40


@dataclass(frozen=True)
class PlainGuidedFilter(FilterRecorder[PlainFilter, PlainForecaster]):
    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        """The chance of having ended by a step is the share of particles below the threshold there (Liu's step 9)."""
        tracked, model = states["filter"], self.filter.model
        draws = Draws(self.filter.seed, tracked["readings"]).within("forecast")
        noise = draws.normal("residual", MOST_UPDATES + 1)
        guides = map(self._pseudo_readings, states["history"], thresholds, last_ages, noise)
        steps, leads, readings = np.array(list(guides)).swapaxes(0, 1)
        cloud = self.filter.cloud(tracked)
        crossings = crossing.Crossings(np.sort(cloud.particles[:, 0]), thresholds)
        for turn in range(1, MOST_UPDATES + 1):
            if crossings.settled(leads[:, -1]):
                break
            now, ages = draws.within(str(turn)), tracked["age"] + leads[:, turn]
            stride = steps[:, turn, None] - steps[:, turn - 1, None]
            model.move(cloud.particles, now.normal("walk", *cloud.particles.shape[1:]), stride)
            model.measure(cloud.particles, ages[:, None])
            cloud = self.filter.take_in(cloud, readings[:, turn], ages, now)
            crossings.see(np.sort(cloud.particles[:, 0]), leads[:, turn, None])
        lives: Floats = tracked["age"][:, None] + crossings.leads
        return lives

    def _pseudo_readings(self, past: Records, threshold: float, last_age: float, normal: Floats) -> Floats:
        """One cell's steps ahead, their leads in age, and what the filter reads at each."""
        ages, (capacities, filtered) = history.evenly_spaced(past)
        ahead = self.guide.extrapolate(ages, capacities, last_age)
        last, below = len(ahead.mean) - 1, np.flatnonzero(ahead.mean <= threshold)
        if below.size:
            last = min(last, OVERRUN * int(below[0]) + EXTRA_STEPS)
        steps = np.minimum(ceil(last / MOST_UPDATES) * np.arange(MOST_UPDATES + 1), last)
        readings = ahead.mean[steps]
        if self.residual_noise:
            residuals = (filtered - capacities)[-len(ahead.model.errors) :] + ahead.model.errors
            readings += residuals.mean() + residuals.std() * normal
        return np.array([steps, ahead.spacing * steps, readings])

    def learn(self, curves: Curves) -> Learned | None:
        return None
