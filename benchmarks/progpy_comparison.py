"""Time `pf` against ProgPy on one workload, in one run: python -m benchmarks.progpy_comparison PYTHON

PYTHON is that of an environment with progpy==1.9.0. It runs `progpy_peer.py` on the same readings.
The workload: a double exponential, 500 particles, 100 readings, and a threshold some 300 cycles further on.
"""

import argparse
import json
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from app.prognostics import quantiles
from app.prognostics.method import Situation
from app.prognostics.methods.pf import Pf, PfParams
from app.prognostics.records import ESTIMATE, OBSERVATION, Floats, Records

PARAMS = PfParams(particles=500, pf_u=False, horizon=1000)
PEER = Path(__file__).with_name("progpy_peer.py")
CURVE = (1.02, -3e-4, -0.02, 4e-3)
READINGS, LIFE, NOISE_SD = 100, 400, 0.005
BATCH = 1000
REPEATS = 15
ROUNDS = 9  # in alternation, since a shared machine's speed can halve from one second to the next
COMPARISONS = (
    ("One update, alone", "peer_update", "alone"),
    (f"One update, in a batch of {BATCH:,}", "peer_update", "in_batch"),
    ("One forecast, against the unscented predictor", "peer_forecast", "forecast"),
)


def capacity(ages: Floats) -> Floats:
    a, b, c, d = CURVE
    return a * np.exp(b * ages) + c * np.exp(d * ages)


def cpu_ms(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(1e3 * (time.process_time() - start))
    return median(times)


def noisy_readings(cells: int) -> Records:
    readings = np.zeros((READINGS, cells), OBSERVATION)
    readings["age"] = np.arange(1, READINGS + 1)[:, None]
    readings["capacity"] = np.random.default_rng(0).normal(capacity(readings["age"]), NOISE_SD)
    return readings


def step_through(cells: int) -> Records:
    """Every cell has its own noise, and its own count of readings so that none shares another's draws."""
    method, readings = Pf(), noisy_readings(cells)
    states, _ = method.step(np.repeat(method.start(PARAMS, None), cells), readings[0], PARAMS, None)
    states["predictor"]["readings"] += np.arange(cells)
    for observations in readings[1:]:
        states, _ = method.step(states, observations, PARAMS, None)
    return states


def forecast(states: Records) -> Floats:
    estimates = np.zeros(1, ESTIMATE)
    estimates["age"] = READINGS
    return Pf().forecast(states, Situation(estimates, np.zeros((1, 0)), capacity(np.array([LIFE]))), PARAMS, None)[0]


def time_progpy(python: Path) -> dict[str, float]:
    workload = {
        "curve": CURVE,
        "capacities": noisy_readings(1)["capacity"].ravel().tolist(),
        "noise_sd": NOISE_SD,
        "threshold": float(capacity(np.array(LIFE))),
        "particles": PARAMS.particles,
        "horizon": PARAMS.horizon,
    }
    try:
        output = subprocess.check_output([python, "-I", PEER], input=json.dumps(workload), text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"Could not time ProgPy: {error} Is progpy==1.9.0 installed for that Python?") from error
    return json.loads(output)


def time_pf(states: Records) -> dict[str, float]:
    return {
        "alone": cpu_ms(lambda: step_through(1)) / READINGS,
        "forecast": cpu_ms(lambda: forecast(states)),
        "in_batch": cpu_ms(lambda: step_through(BATCH), 1) / (READINGS * BATCH),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="a Python that can import progpy")
    arguments = parser.parse_args()

    states = step_through(1)
    rounds = [time_progpy(arguments.python) | time_pf(states) for _ in range(ROUNDS)]
    print("| CPU time | ProgPy, ms | `pf`, ms | Times faster (range) |\n| --- | --- | --- | --- |")
    for work, theirs, ours in COMPARISONS:
        peer, own = (median(times[name] for times in rounds) for name in (theirs, ours))
        ratios = [times[theirs] / times[ours] for times in rounds]
        faster = f"{median(ratios):.0f} ({min(ratios):.0f} to {max(ratios):.0f})"
        print(f"| {work} | {peer:.3g} | {own:.3g} | {faster} |")
    lower, middle, upper = quantiles.interval(forecast(states).tolist(), 0.9)
    print(f"\nThe true RUL is {LIFE - READINGS} cycles. `pf` forecast {middle:.0f} ({lower:.0f} to {upper:.0f}).")
    print(f"ProgPy, whose filter started around the true curve, forecast {rounds[0]['peer_rul']:.0f}.")


if __name__ == "__main__":
    main()
