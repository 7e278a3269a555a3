"""A fade model tracked by a particle update, and forecast by letting its particles walk on."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.method import parameter
from app.prognostics.parts import crossing
from app.prognostics.parts.cloud import Cloud, column
from app.prognostics.parts.draws import Draws
from app.prognostics.parts.fade.fitting import fit
from app.prognostics.parts.fade.model import FadeModel, Stride, bound
from app.prognostics.parts.predictor import PaperParams, Predictor, step_some
from app.prognostics.parts.siblings import Curves
from app.prognostics.parts.updates import Update
from app.prognostics.records import Floats, Learned, Records

FIRST_NOISE_SD = 0.005  # until the cell's own misses say otherwise; about the middle of the public fleets
NOISE_MEMORY = 30  # readings
# A miss beyond this many deviations moves the whole cloud by the excess. Else one particle would take all the weight.
LARGEST_MISS = 3.0
# Counted as lost on top of what was, so that a cell that has not faded yet still has a pace.
UNSEEN_FADE = 0.005
SHORTEST_SPAN = 1e-9
LARGEST_START = 1000


@dataclass(frozen=True)
class FilterParams(PaperParams):
    process_noise: float = parameter(1.0, "Multiplies the random walk of the fade model's parameters.", ge=0.01, le=10)
    min_noise_sd: float = parameter(
        0.01, "Least measurement noise, as a share of rated capacity. More is learned from the cell.", ge=1e-5, le=0.2
    )
    measurement_sd: float | None = parameter(
        None,
        "A fixed measurement noise, as a share of rated capacity. Null learns it, or takes the paper's.",
        ge=1e-5,
        le=0.2,
    )
    start: tuple[float, ...] | None = parameter(None, "The model's first states. Needs as_published.")
    walk_sd: tuple[float, ...] | None = parameter(None, "Each state's process noise in one step. Needs as_published.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_as_published("start", "walk_sd")
        for name, states, least in (("start", self.state_names, -LARGEST_START), ("walk_sd", self.walk_names, 0)):
            values = getattr(self, name)
            if values is not None and (
                len(values) != len(states) or min(values) < least or max(values) > LARGEST_START
            ):
                raise ValueError(f"{name} is a number from {least} to {LARGEST_START} for each of {', '.join(states)}.")

    @property
    def state_names(self) -> tuple[str, ...]:
        """Of the paper's model, in order."""
        return "a", "b"

    @property
    def walk_names(self) -> tuple[str, ...]:
        return self.state_names


class ParticleFilter(Predictor):
    def __init__(self, model: FadeModel, update: Update, params: FilterParams, learned: Learned | None):
        self.model, self.update, self.params = model, update, params
        # A network learned with another number of units has other states, and is no use.
        self.learned = learned if learned and len(learned["states"]) == len(model.cold_start) else None

    @property
    def warm_up(self) -> int:
        return 5

    def start(self) -> Records:
        count = self.params.particles
        numbers = [(name, "f8") for name in ("first_age", "age", "capacity", "peak", "pace", "noise_variance")]
        cloud = [("particles", "f4", (len(self.model.cold_start), count)), ("weights", "f4", (count,))]
        return np.zeros(1, [("readings", "i8"), *numbers, *cloud])

    def step(self, states: Records, observations: Records) -> None:
        if np.count_nonzero(states["readings"]) == len(states):
            self._follow(states, observations)
        else:
            started = states["readings"] > 0
            step_some(self._follow, states, observations, started)
            step_some(self._begin, states, observations, ~started)
        states["age"] = observations["age"]
        states["readings"] += 1

    def _begin(self, states: Records, observations: Records) -> None:
        shape = states["particles"].shape
        draws = Draws(self.params.seed, states["readings"])
        particles = np.empty(shape)
        particles[:] = np.array(self.model.cold_start)[:, None]
        if self.learned is not None:
            particles[:] = self.learned["states"][:, None]
            speeds = draws.normal("speed", len(self.model.rates), shape[2])
            particles[:, self.model.rates] *= np.exp(self.learned["life_sd"] * speeds)
            self.model.advance(particles, observations["age"][:, None])
        self.model.scatter(particles, draws.normal("scatter", *shape[1:]))
        particles[:, 0] = observations["capacity"][:, None] + FIRST_NOISE_SD * draws.normal("level", shape[2])
        states["particles"], states["weights"] = particles, 1 / shape[2]
        states["first_age"], states["noise_variance"] = observations["age"], FIRST_NOISE_SD**2
        states["capacity"] = states["peak"] = observations["capacity"]

    def _follow(self, states: Records, observations: Records) -> None:
        readings, ages, count = observations["capacity"], observations["age"], states["readings"]
        draws = Draws(self.params.seed, count)
        siblings_fade = 0.0 if self.learned is None else self.learned["fade"]
        fade = abs(column(states["peak"]) - column(readings)) + UNSEEN_FADE + siblings_fade
        span = self._span(states, ages)
        states["pace"][:, None] = pace = fade / span
        stride = self._stride(column(ages) - column(states["age"]), span, pace)
        cloud = self.cloud(states)
        self.model.move(cloud.particles, stride, draws.normal("walk", *cloud.particles.shape[1:]))
        self.model.rest(cloud.particles, column(observations["rest_hours"]), column(count))

        cloud, miss = self.take_in(cloud, readings, self.noise_sd(states), draws)
        variance, miss = column(states["noise_variance"]), column(miss)
        variance = variance + (miss * miss - variance) / np.minimum(column(count) + 2, NOISE_MEMORY)
        states["noise_variance"][:, None] = variance
        states["particles"], states["weights"], states["capacity"] = cloud.particles, cloud.weights, cloud.capacity
        states["peak"] = np.maximum(states["peak"], states["capacity"])

    def take_in(self, cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws) -> tuple[Cloud, Floats]:
        """The updated cloud, and by how much it had missed, up to the largest miss that it can bear."""
        expected = cloud.capacity
        miss = readings - expected
        if np.count_nonzero(np.abs(miss) > LARGEST_MISS * noise_sd):  # else bearable whatever the cloud's spread
            variance = ((cloud.particles[:, 0] - expected[:, None]) ** 2 * cloud.weights).sum(axis=-1)
            bound(miss, LARGEST_MISS * np.maximum(np.sqrt(variance + noise_sd**2), noise_sd))
            cloud.particles[:, 0] += (readings - expected - miss)[:, None]
        return self.update(cloud, readings, noise_sd, draws), miss

    def noise_sd(self, states: Records) -> Floats:
        if self.params.measurement_sd:
            return np.full(len(states), self.params.measurement_sd)
        noise_sd: Floats = np.maximum(np.sqrt(states["noise_variance"]), self.params.min_noise_sd)
        return noise_sd

    def cloud(self, states: Records) -> Cloud:
        return Cloud(states["particles"].astype(float), states["weights"].astype(float))

    def _span(self, states: Records, ages: Floats) -> Floats:
        """The age that the pace is measured over, as a column. Siblings count as one more life."""
        siblings_span = 0.0 if self.learned is None else self.learned["span"]
        return column(ages) - column(states["first_age"]) + (siblings_span + SHORTEST_SPAN)

    def stride(self, states: Records, gaps: Floats, ages: Floats) -> Stride:
        """A stride of these lengths that ends at these ages."""
        return self._stride(column(gaps), self._span(states, ages), column(states["pace"]))

    def _stride(self, gap: Floats, span: Floats, pace: Floats) -> Stride:
        return Stride(gap, span, pace, self.params.process_noise, learned=self.learned is not None)

    def lives(self, states: Records, thresholds: Floats, last_ages: Floats) -> Floats:
        draws = Draws(self.params.seed, states["readings"]).within("forecast")
        particles = self.cloud(states).resampled(draws)
        reach = last_ages - states["age"]
        margins = np.maximum(states["capacity"] - thresholds, crossing.SMALLEST_MARGIN)
        leads = crossing.leads(margins / states["pace"], reach)
        crossings = crossing.Crossings(particles[:, 0], thresholds)
        for turn in range(1, leads.shape[1]):
            if crossings.settled(reach):
                break
            stride = self.stride(states, leads[:, turn] - leads[:, turn - 1], states["age"] + leads[:, turn])
            self.model.move(particles, stride, draws.normal(f"walk {turn}", *particles.shape[1:]))
            crossings.see(particles[:, 0], column(leads[:, turn]))
        lives: Floats = states["age"][:, None] + crossings.leads
        return lives

    def learn(self, curves: Curves) -> Learned:
        """One curve through all the siblings (Wu 2019, section IV.A), each stretched to their typical life."""
        ages, health = curves.continued()
        return {
            "states": fit(self.model, ages.ravel(), health.ravel()),
            "life_sd": np.array(curves.life_sd),
            "span": np.array(curves.span),
            "fade": np.array(curves.fade),
        }
