"""A particle filter carried forward on a time-series forecast, in place of the readings that it does not have yet.

Ma 2021 (section 3.3) and Liu 2014 (section 3.2) feed it one forecast. The cloud then closes around that line, as if
it were evidence. Here small groups of particles each follow a simulated path of their own, which keeps its doubt.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.recfunctions import repack_fields

from app.prognostics.parts import crossing, history
from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.recording import FilterRecorder
from app.prognostics.parts.series.forecaster import Forecaster
from app.prognostics.parts.siblings import Curves
from app.prognostics.records import Floats, Learned, Records

GROUP_SIZE = 10  # leaves 50 paths at 500 particles: enough to place a 90 % interval


@dataclass(frozen=True)
class GuidedFilter(FilterRecorder[ParticleFilter, Forecaster]):
    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        tracked = states["filter"]
        groups = self.filter.params.particles // GROUP_SIZE
        draws = Draws(self.filter.params.seed, tracked["readings"]).within("forecast")
        guides = [
            self._pseudo_readings(states["history"][row], thresholds[row], last_ages[row], draws.of(np.array([row])))
            for row in range(len(states))
        ]
        # From here on each group is a row, and a filter of its own.
        leads = np.repeat([leads for leads, _ in guides], groups, axis=0)
        readings = np.vstack([paths.T for _, paths in guides])
        numbers = tracked[["first_age", "age", "pace", "noise_variance"]]
        rows = np.repeat(repack_fields(numbers), groups)
        cloud = Cloud.even(_dealt(self.filter.cloud(tracked).resampled(draws), groups))
        draws = draws.split(groups)
        noise_sd = self.filter.noise_sd(rows)

        crossings = crossing.Crossings(cloud.particles[:, 0], np.repeat(thresholds, groups))
        for turn in range(1, leads.shape[1]):
            if crossings.settled(leads[:, -1]):
                break
            now = draws.within(str(turn))
            stride = self.filter.stride(rows, leads[:, turn] - leads[:, turn - 1], rows["age"] + leads[:, turn])
            self.filter.model.move(cloud.particles, stride, now.normal("walk", *cloud.particles.shape[1:]))
            cloud, _ = self.filter.take_in(cloud, readings[:, turn], noise_sd, now)
            crossings.see(cloud.particles[:, 0], leads[:, turn, None])
        lives: Floats = tracked["age"][:, None] + crossings.leads.reshape(len(states), -1)
        return lives

    def _pseudo_readings(self, past: Records, threshold: float, last_age: float, draws: Draws) -> tuple[Floats, Floats]:
        """One cell's leads, and what each of its groups reads there (leads, groups)."""
        ages, (capacities, filtered) = history.evenly_spaced(past)
        outlook = self.guide.outlook_past(threshold, ages, capacities, last_age - ages[-1])
        leads, paths = self.guide.paths(outlook, threshold, self.filter.params.particles // GROUP_SIZE, draws)
        if self.residual_noise:
            errors = outlook.model.errors
            residuals = (filtered - capacities)[-len(errors) :] + errors
            paths += residuals.mean() + residuals.std() * draws.normal("residual", *paths.shape)[0]
        return leads, paths

    def learn(self, curves: Curves) -> Learned:
        return self.filter.learn(curves) | self.guide.learn(curves)


def _dealt(particles: Floats, groups: int) -> Floats:
    """Particles dealt like cards into (cells x groups, states, group size), so that copies of one are parted."""
    cells, states, _ = particles.shape
    hands = particles[..., : groups * GROUP_SIZE].reshape(cells, states, GROUP_SIZE, groups)
    return np.ascontiguousarray(hands.transpose(0, 3, 1, 2)).reshape(cells * groups, states, GROUP_SIZE)
