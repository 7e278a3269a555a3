"""Textbook fade curves for the cold-start fit, so that it also knows shapes and lifetimes that the real fleets lack."""

import numpy as np

from app.prognostics.records import OBSERVATION
from benchmarks.accuracy.fleets import Fleet, FleetCell

FLEETS, CELLS = 2, 150
THRESHOLD = 0.8


def simulated_fleets() -> list[Fleet]:
    random = np.random.default_rng(0)
    return [Fleet("simulated", THRESHOLD, [_cell(random) for _ in range(CELLS)]) for _ in range(FLEETS)]


def _cell(random: np.random.Generator) -> FleetCell:
    """Fade as a power of age, from the square root to a straight line, and for some cells a knee."""
    life, readings = random.lognormal(np.log(1000), 1.2), round(20 * 15 ** random.random())
    ages = 1 + np.unique(np.round(1.3 * life * np.linspace(0, 1, readings) ** random.choice([1, 2])))
    power = 1 if random.random() < 0.25 else random.uniform(0.45, 1.1)
    knee_share = random.uniform(0, 0.8) if random.random() < 0.4 else 0
    used = (1 - knee_share) * (ages / life) ** power + knee_share * (ages / life) ** random.uniform(3, 8)
    first_health, noise_sd = random.uniform(0.95, 1.08), 0.0003 * 20 ** random.random()
    observations = np.zeros(len(ages), OBSERVATION)
    observations["age"], observations["depth"] = ages, 1
    observations["rest_hours"] = observations["temperature_c"] = np.nan
    observations["capacity"] = first_health - (first_health - THRESHOLD) * used + random.normal(0, noise_sd, len(ages))
    return FleetCell(observations[observations["capacity"] > 0.5], life)
