"""Capacity after 30 charges against the simulated truth, by the service's own estimator and tracker."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from app.pipeline.setups import cold_setup
from app.prognostics import engine, timeline
from app.prognostics.samples.counter import Counter
from app.prognostics.samples.estimator import Estimator
from app.prognostics.samples.records import SAMPLE, Estimate
from app.simulation.bms import Battery, Bms, Gateway, Telemetry, simulate

CHARGES = 30
# The estimator's constants were chosen on seeds under 10.
FIRST_SEED = 100
Case = tuple[Battery, Bms, Gateway]
BATTERY, BMS, GATEWAY = Battery(), Bms(), Gateway(interval_seconds=60)
CASES: dict[str, Case] = {
    "As described": (BATTERY, BMS, GATEWAY),
    "Health 75 %": (replace(BATTERY, health=0.75), BMS, GATEWAY),
    "Health 97 %": (replace(BATTERY, health=0.97), BMS, GATEWAY),
    "The BMS knows the capacity": (BATTERY, replace(BMS, setting=None), GATEWAY),
    "Offset of -1 % of 1C": (BATTERY, replace(BMS, offset_c=-0.01), GATEWAY),
    "SOC with 0.7 points of noise": (BATTERY, replace(BMS, soc_sd=0.7), GATEWAY),
    "30 % of messages dropped": (BATTERY, BMS, replace(GATEWAY, dropped_share=0.3, outages_a_day=1)),
    "Never charged to full": (replace(BATTERY, full_charge_share=0), BMS, GATEWAY),
    "Corrections good to 3 points": (BATTERY, replace(BMS, correction_sd=3), GATEWAY),
    "Swings of 10 to 30 points": (replace(BATTERY, shallowest=0.1, deepest=0.3), BMS, GATEWAY),
    "The gateway sleeps at rest": (BATTERY, BMS, replace(GATEWAY, sleeps_at_rest=True)),
    "A sample every 15 minutes": (BATTERY, BMS, replace(GATEWAY, interval_seconds=900)),
    "Corrected only at full": (BATTERY, replace(BMS, corrects_after_hours=None), GATEWAY),
}


def table(batteries: int) -> Iterator[tuple[str, ...]]:
    yield "Case", "Given health", "Mean of the readings", "Health", "Health, with its age given", "Coverage"
    for name, case in CASES.items():
        errors, covered = [], []
        for seed in range(FIRST_SEED, FIRST_SEED + batteries):
            telemetry = simulate(CHARGES, *case, seed=seed)
            if not (estimates := _estimates(telemetry)):
                continue
            times_ms, _, healths, sds = np.array([estimate[:4] for estimate in estimates]).T
            truths = np.interp(times_ms / 1000, telemetry.seconds, telemetry.capacity_ah) / BATTERY.rated_ah
            covered += (np.abs(healths - truths) <= 1.645 * sds).tolist()
            true_cycles = (1 - case[0].health) / case[0].fade_per_cycle
            tracked = [_health(estimates, cycles_before) / truths[-1] - 1 for cycles_before in (0, true_cycles)]
            errors.append([np.average(healths / truths - 1, weights=sds**-2), *tracked])
        figures = [f"{column.mean():.1f} % ({column.max():.1f})" for column in 100 * np.abs(errors).T]
        scores = [*figures, f"{100 * np.mean(covered):.0f} %"] if errors else [""] * 4
        yield name, f"{len(errors)} of {batteries}", *scores


def _estimates(telemetry: Telemetry) -> list[Estimate]:
    samples = np.zeros(len(telemetry.seconds), SAMPLE)
    samples["time_ms"], samples["current_a"] = 1000 * telemetry.seconds, telemetry.current_a
    samples["soc"], samples["temperature"] = np.round(100 * telemetry.soc_percent), 10 * telemetry.temperature_c
    estimator = Estimator()
    estimates = estimator.take(Counter().count(samples, BATTERY.rated_ah), BATTERY.rated_ah)
    return list(filter(estimator.verdict.believes, estimates))


def _health(estimates: list[Estimate], cycles_before: float) -> float:
    readings = [
        timeline.Reading(
            cycles_before + one.cycles,
            one.health,
            datetime.fromtimestamp(one.time_ms / 1000, UTC),
            temperature_c=one.temperature_c,
            uncertainty_percent=100 * one.health_sd,
        )
        for one in estimates
    ]
    setup, history = cold_setup("auto"), timeline.place(readings).observations(1.0)
    progress = engine.advance(setup, setup.blank.reshape(1), [history], np.array([0.6]))
    return float(engine.estimates_of(setup, progress.states)["health"][0])
