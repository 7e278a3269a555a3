"""The values that pass between the tracker, the methods and the engine.

Capacity is a share of rated capacity, so nothing here knows a cell's size. Age is in the cohort's unit.
A batch is a NumPy structured array with one record a cell. A cell's result must not depend, even in the last
bit, on which cells share its batch: reduce along the last axis, and let no BLAS product span two cells.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.prognostics.background import NO_BACKGROUND, Background
from app.prognostics.flags import Flag

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
Learned = dict[str, NDArray[Any]]

OBSERVATION = np.dtype(
    [
        ("age", "f8"),  # strictly increasing within a cell
        ("capacity", "f8"),  # already divided by the depth of discharge
        ("depth", "f8"),  # of discharge; 1 when not given
        ("rest_hours", "f8"),  # before this reading; NaN when unknown
        ("temperature_c", "f8"),  # NaN when unknown
        ("calendar_day", "f8"),  # days since 1970; NaN when unknown
        ("uncertainty", "f8"),  # one standard deviation of the capacity, as the sender gave it; 0 when not given
    ]
)

# What the tracker believes after a reading.
ESTIMATE = np.dtype(
    [
        ("age", "f8"),  # of the latest reading, outlier or not
        ("readings", "i8"),  # how many it has seen, outliers included
        ("trusted", "i8"),  # how many the trend rests on; with none, health is only the latest reading
        ("health", "f8"),  # underlying capacity at 25 °C, without what a rest gave back
        ("health_sd", "f8"),
        ("fade_rate", "f8"),  # health lost per unit of age; positive when fading
        ("fade_rate_sd", "f8"),
        ("recoverable", "f8"),  # capacity that a rest gave back and that will decay
        ("noise_sd", "f8"),
        ("shift", "f8"),  # sum of all level shifts so far; included in health
        ("temperature_slope", "f8"),  # share of capacity gained for each kelvin, at 25 °C; NaN without temperatures
        ("faults", "u8"),  # of the sensor; see flags.faults_in
        ("regenerating", "?"),
        ("end_of_life_age", "f8"),  # NaN while alive
        ("doubtful", "?"),  # the end of life may be a fault of measurement
    ]
)


class EventType(StrEnum):
    REGENERATION = "regeneration"
    OUTLIER = "outlier"
    LEVEL_SHIFT = "level_shift"
    KNEE = "knee"
    END_OF_LIFE = "end_of_life"
    COUNTER_RESET = "counter_reset"
    SET_ASIDE = "set_aside"
    REPLACE_SOON = "replace_soon"


@dataclass(frozen=True)
class Event:
    """Something that happened to a cell. A later event of the same type and age revises or retracts it."""

    type: EventType | Flag  # a flag makes an event when it is raised
    age: float
    size: float | None = None  # signed share of rated capacity
    retracted: bool = False
    detail: str | None = None


@dataclass(frozen=True)
class Sibling:
    """What one cell can teach its cohort."""

    checkpoints: Floats  # (checkpoints, summary size), oldest first, ending at the latest reading
    threshold: float
    life: float | None  # age at end of life; None while alive
    background: Background = NO_BACKGROUND
    temperature_evidence: Floats | None = None  # its row of tracking.pooling.evidence

    @property
    def ages(self) -> Floats:
        return self.checkpoints[:, 0]

    @property
    def health(self) -> Floats:
        return self.checkpoints[:, 1]
