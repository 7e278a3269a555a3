"""ProgPy's side of `progpy_comparison`. It is run by a Python that has progpy, and imports nothing of Cellspan.

Reads the workload as JSON on standard input, and prints CPU times in ms and the forecast as JSON.
"""

import json
import sys
from statistics import median
from time import process_time

import numpy as np
from progpy import PrognosticsModel
from progpy.predictors import UnscentedTransformPredictor
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import MultivariateNormalDist, UnweightedSamples

# ProgPy's filter starts around the true curve, which Cellspan's is not told. These are shares of each parameter.
START_SPREAD = {"a": 0.005, "b": 0.05, "c": 0.05, "d": 0.025}
WALK_SPREAD = 0.02  # of the starting spread, in one cycle
FORECASTS = 3


def fade_curve(state):
    return state["a"] * np.exp(state["b"] * state["cycle"]) + state["c"] * np.exp(state["d"] * state["cycle"])


class Fade(PrognosticsModel):
    """Vectorised, so that the filter moves all its particles in one call."""

    is_vectorized = True
    inputs, states, outputs, events = [], [*START_SPREAD, "cycle"], ["capacity"], ["end_of_life"]

    def next_state(self, state, load, cycles):
        state["cycle"] += cycles
        return state

    def output(self, state):
        return self.OutputContainer({"capacity": fade_curve(state)})

    def event_state(self, state):
        return {"end_of_life": fade_curve(state) - self.parameters["threshold"]}

    def threshold_met(self, state):
        return {"end_of_life": fade_curve(state) <= self.parameters["threshold"]}


def time_updates(model, start, start_sd, workload):
    """The filter's particles after all readings, and the time of one update."""
    draws = np.random.default_rng(0).normal(start, start_sd, (workload["particles"], len(start)))
    samples = UnweightedSamples([dict(zip(model.states, draw, strict=True)) for draw in draws])
    estimator = ParticleFilter(model, samples, measurement_noise={"capacity": workload["noise_sd"]})
    began = process_time()
    for cycle, capacity in enumerate(workload["capacities"], start=1):
        estimator.estimate(cycle, {}, {"capacity": capacity})
    return estimator.particles.matrix, 1e3 * (process_time() - began) / len(workload["capacities"])


def time_forecast(model, particles, walk_sd, workload):
    """By ProgPy's fastest predictor, which follows 11 sigma points and not every particle."""
    floor = 1e-14 * np.eye(len(walk_sd))  # the cycle is known exactly, but a covariance must be positive definite
    belief = MultivariateNormalDist(model.states, particles.mean(axis=1), np.cov(particles) + floor)
    predictor = UnscentedTransformPredictor(model, Q=np.diag(walk_sd**2) + floor)
    now, horizon, no_load = len(workload["capacities"]), workload["horizon"], model.InputContainer({})
    times = []
    for _ in range(FORECASTS):
        began = process_time()
        result = predictor.predict(belief, lambda t, x=None: no_load, t0=now, dt=1, horizon=horizon, save_freq=horizon)
        times.append(1e3 * (process_time() - began))
    return float(result.time_of_event.mean["end_of_life"]) - now, median(times)


def main():
    workload = json.load(sys.stdin)
    np.random.seed(0)  # noqa: NPY002 - ProgPy draws from NumPy's global generator
    start = np.array([*workload["curve"], 0.0])
    start_sd = np.abs(start) * [*START_SPREAD.values(), 0.0]
    walk_sd = WALK_SPREAD * start_sd
    x0, process_noise = (dict(zip(Fade.states, values, strict=True)) for values in (start, walk_sd))
    model = Fade(x0=x0, process_noise=process_noise, threshold=workload["threshold"])
    particles, update_ms = time_updates(model, start, start_sd, workload)
    rul, forecast_ms = time_forecast(model, particles, walk_sd, workload)
    print(json.dumps({"peer_update": update_ms, "peer_forecast": forecast_ms, "peer_rul": rul}))


if __name__ == "__main__":
    main()
