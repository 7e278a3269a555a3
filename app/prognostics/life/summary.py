"""A cell's past in a few numbers, updated with each reading.

Fade is averaged with weights that grow as a power of age, so every average looks back over a fixed share of the
cell's life, whatever the unit of age and however sparse the readings.
"""

import numpy as np

from app.prognostics.records import Flags, Floats, Records

STATE_VERSION = 2

# Power q averages the fade rate over roughly the last 1/q of life.
POWERS = np.array([2.0, 4.0, 8.0, 16.0, 32.0])
# A cell first seen late is taken to have faded from its rating in a straight line, though no faster than this per
# unit of age: one that is new and below its rating was made so.
FASTEST_UNSEEN_FADE = 5e-4
# The tracker may overrule its first few readings. A jump this large, out of a run of outliers, starts the past anew.
FALSE_START_READINGS, FALSE_START_JUMP = 5, 0.03

# The columns of a summary.
AGE, HEALTH, HEALTH_SD, NOISE_SD, SHIFT = range(5)
LOST = 5  # health lost since its peak, level shifts aside
UNSEEN = 6  # squared gaps between usable readings over squared age: near 0 if read densely, 1 if never
SPACING = 7  # mean age between readings
ROUGHNESS = 8  # how far the short-term fade has strayed from the longer-term
RESTED = 9  # mean recoverable capacity
FADES = slice(10, 10 + len(POWERS))  # mean fade rates, times age
SIZE = FADES.stop

_TINY = 1e-9
_MEMORY = np.dtype(
    [
        ("accepted", "i8"),  # usable readings
        ("first_age", "f8"),
        ("age", "f8"),
        ("seen_age", "f8"),  # of the latest usable reading
        ("level", "f8"),  # health without level shifts
        ("peak", "f8"),
        ("squared_gaps", "f8"),
        ("roughness", "f8"),
        ("rested", "f8"),
        ("fades", "f8", len(POWERS)),
    ]
)


def start() -> Records:
    """Memory (1,) of a cell with no readings."""
    return np.zeros(1, _MEMORY)


def step(memories: Records, estimates: Records, observations: Records, usable: Flags) -> Records:
    """New memories, with health taken to have moved in a straight line since the reading before."""
    age, level = estimates["age"], estimates["health"] - estimates["shift"]
    new = memories.copy()
    if (memories["accepted"] < FALSE_START_READINGS).any():
        _begin(new, age, level)

    kept = np.minimum(new["age"] / np.maximum(age, _TINY), 1 - _TINY)[:, None]
    decay = np.exp(np.log(kept + _TINY**2) * (POWERS - 1))
    fades = decay * new["fades"] + (1 - decay * kept) / (1 - kept) * (new["level"] - level)[:, None]
    gain = 1 - kept[:, 0] ** 2
    new["roughness"] += gain * (np.abs(fades[:, -1] - fades[:, -3]) - new["roughness"])
    new["rested"] += gain * (estimates["recoverable"] - new["rested"])
    new["squared_gaps"] += usable * (age - new["seen_age"]) ** 2
    new["seen_age"] = np.where(usable, age, new["seen_age"])
    new["accepted"] += usable
    new["age"], new["level"], new["peak"], new["fades"] = age, level, np.maximum(new["peak"], level), fades
    return new


def summarise(memories: Records, estimates: Records) -> Floats:
    """Summaries (cells, SIZE)."""
    age = estimates["age"]
    summaries = np.empty((len(age), SIZE))
    for column, name in enumerate(("age", "health", "health_sd", "noise_sd", "shift")):
        summaries[:, column] = estimates[name]
    summaries[:, LOST] = memories["peak"] - memories["level"]
    summaries[:, UNSEEN] = (memories["squared_gaps"] + (age - memories["seen_age"]) ** 2) / (age**2 + _TINY)
    summaries[:, SPACING] = (age - memories["first_age"]) / np.maximum(estimates["readings"] - 1, 1)
    summaries[:, ROUGHNESS], summaries[:, RESTED] = memories["roughness"], memories["rested"]
    summaries[:, FADES] = memories["fades"]
    return summaries


def _begin(memories: Records, age: Floats, level: Floats) -> None:
    """Give cells with no trustworthy past the one that their level suggests."""
    overruled = (memories["seen_age"] < memories["age"]) & (np.abs(level - memories["level"]) > FALSE_START_JUMP)
    fresh = (memories["accepted"] == 0) | (overruled & (memories["accepted"] < FALSE_START_READINGS))
    origin = level + np.clip(1 - level, 0, FASTEST_UNSEEN_FADE * age)
    memories[fresh] = start()
    memories["first_age"][fresh] = age[fresh]
    memories["level"][fresh] = memories["peak"][fresh] = origin[fresh]
