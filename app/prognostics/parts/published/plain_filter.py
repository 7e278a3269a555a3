"""The textbook filter: fixed noise, a fixed start, and an update at every reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from app.prognostics.parts import crossing
from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.parts.particle_filter import FilterParams
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.models import StateSpace
from app.prognostics.parts.siblings import Curves
from app.prognostics.parts.updates import Measure, kernel_jitter
from app.prognostics.records import Floats, Learned, Records

# (prior cloud, readings, measurement_sd, draws, what sets the capacity of moved particles)
PlainUpdate = Callable[[Cloud, Floats, Floats, Draws, Measure], Cloud]
# A forecast looks at these many steps ahead, each 10 % past the last, and interpolates between them.
_STEPS_AHEAD = np.concatenate([[0.0], 0.5 * 1.1 ** np.arange(300)])


def resample(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws, measure: Measure) -> Cloud:
    """Weigh, and resample at random (Ma 2021, section 3.1; Laayouj 2015, eq. 8)."""
    return Cloud.even(_multinomial(cloud.weighed(readings, noise_sd), draws))


def regularise(cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws, measure: Measure) -> Cloud:
    """Weigh, resample at random, and add the kernel's draw (Liu 2014, step 7)."""
    weighed = cloud.weighed(readings, noise_sd)
    return Cloud.even(_multinomial(weighed, draws) + kernel_jitter(weighed, draws))


def _multinomial(cloud: Cloud, draws: Draws) -> Floats:
    edges, chances = np.cumsum(cloud.weights, axis=-1)[:, :-1], draws.uniform("resample", cloud.weights.shape[-1])
    parents = np.array([np.searchsorted(*pair, side="right") for pair in zip(edges, chances, strict=True)])
    return np.take_along_axis(cloud.particles, parents[:, None], axis=-1)


@dataclass(frozen=True)
class PlainFilter(Predictor):
    model: StateSpace
    update: PlainUpdate
    particles: int
    seed: int

    @classmethod
    def of(cls, model: StateSpace, update: PlainUpdate, params: FilterParams) -> Self:
        """With the values that the user has set in place of the model's own."""
        chosen = replace(
            model,
            start=params.start or model.start,
            walk_sd=tuple(params.process_noise * sd for sd in params.walk_sd or model.walk_sd),
            measurement_sd=params.measurement_sd or max(model.measurement_sd, params.min_noise_sd),
        )
        return cls(chosen, update, params.particles, params.seed)

    @property
    def warm_up(self) -> int:
        return 5

    def start(self) -> Records:
        numbers = [(name, "f8") for name in ("first_age", "age", "capacity")]
        cloud = [("particles", "f4", (self.model.size, self.particles)), ("weights", "f4", (self.particles,))]
        state = np.zeros(1, [("readings", "i8"), *numbers, *cloud])
        state["weights"] = 1 / self.particles
        return state

    def step(self, states: Records, observations: Records) -> None:
        self.correct(states, observations, self.predict(states, observations))

    def predict(self, states: Records, observations: Records) -> Cloud:
        """The cloud before it sees these readings."""
        draws, cloud, is_new = Draws(self.seed, states["readings"]), self.cloud(states), states["readings"] == 0
        shape = cloud.particles.shape[1:]
        if is_new.any():
            first = self.model.first(observations["capacity"][:, None], draws.normal("start", *shape))
            cloud.particles[is_new] = first[is_new]
        steps = np.ones((len(states), 1))
        self.model.move(cloud.particles, draws.normal("walk", *shape), steps, observations["rest_hours"][:, None])
        self.model.measure(cloud.particles, observations["age"][:, None])
        return cloud

    def correct(self, states: Records, observations: Records, prior: Cloud) -> None:
        ages = observations["age"]
        cloud = self.take_in(prior, observations["capacity"], ages, Draws(self.seed, states["readings"]))
        states["particles"], states["weights"], states["capacity"] = cloud.particles, cloud.weights, cloud.capacity
        states["first_age"], states["age"] = np.where(states["readings"] == 0, ages, states["first_age"]), ages
        states["readings"] += 1

    def take_in(self, cloud: Cloud, readings: Floats, ages: Floats, draws: Draws) -> Cloud:
        noise_sd = np.full(len(readings), self.model.measurement_sd)
        return self.update(cloud, readings, noise_sd, draws, partial(self.model.measure, ages=ages[:, None]))

    def cloud(self, states: Records) -> Cloud:
        return Cloud(states["particles"].astype(float), states["weights"].astype(float))

    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        draws = Draws(self.seed, states["readings"]).within("forecast")
        particles = self.cloud(states).resampled(draws)
        ages, reach = states["age"][:, None], last_ages - states["age"]
        spacing = (ages - states["first_age"][:, None]) / (states["readings"][:, None] - 1)
        leads = np.minimum(spacing * _STEPS_AHEAD, reach[:, None])
        crossings = crossing.Crossings(particles[:, 0], thresholds)
        for turn in range(1, leads.shape[1]):
            if crossings.settled(reach):
                break
            lead = leads[:, turn, None]
            normal = draws.normal(f"walk {turn}", 1, self.particles)
            self.model.coast(particles, normal, (lead - leads[:, turn - 1, None]) / spacing)
            self.model.measure(particles, ages + lead)
            crossings.see(particles[:, 0], lead)
        lives: Floats = ages + crossings.leads
        return lives

    def learn(self, curves: Curves) -> Learned | None:
        return None
