"""Health after 30 charges, through the service, against the simulated truth."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np

from app.simulation.bms import Battery, Bms, Gateway, simulate
from benchmarks.samples.calls import post, readings
from benchmarks.speed.rig import Client, running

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


def table(database_url: str, batteries: int) -> Iterator[tuple[str, ...]]:
    yield "Case", "Given health", "Mean error", "Worst error", "Readings within their 90 % interval"
    with running(database_url) as server:
        server.make_cohort("simulated", rated_capacity_ah=BATTERY.rated_ah, eol_capacity_ah=0.6 * BATTERY.rated_ah)
        for number, (name, case) in enumerate(CASES.items()):
            results = [_score(server, f"{number}-{seed}", case, FIRST_SEED + seed) for seed in range(batteries)]
            errors = np.abs([error for error, _ in results if error is not None])
            covered = [held for _, own in results for held in own]
            figures = (
                [f"{errors.mean():.1%}", f"{errors.max():.1%}", f"{np.mean(covered):.0%}"] if covered else [""] * 3
            )
            yield name, f"{len(errors)} of {batteries}", *(figure.replace("%", " %") for figure in figures)


def _score(client: Client, cell_id: str, case: Case, seed: int) -> tuple[float | None, list[bool]]:
    """The relative error of health, and whether each reading's interval holds the truth."""
    telemetry = simulate(CHARGES, *case, seed=seed)
    post(client, telemetry.samples(cell_id, cohort_id="simulated"))
    covered = []
    for row in readings(client, cell_id):
        seconds = datetime.fromisoformat(row["measured_at"]).timestamp()
        error_ah = row["capacity_ah"] - np.interp(seconds, telemetry.seconds, telemetry.capacity_ah)
        covered.append(abs(error_ah) <= 1.645 * row["uncertainty_percent"] / 100 * BATTERY.rated_ah)
    health = client.call("GET", f"/v1/cells/{cell_id}/rul")["soh"]
    return health and health * BATTERY.rated_ah / telemetry.capacity_ah[-1] - 1, covered
