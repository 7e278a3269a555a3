"""What the tracker keeps for a cell, and what it knows about the reading in hand."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.records import Event, Flags, Floats
from app.prognostics.tracking import particles

RECENT = 9  # readings kept, which is the longest wait for a verdict

STATE = np.dtype(
    [
        ("cloud", "f4", (particles.ROWS, particles.PARTICLES)),
        ("readings", "i8"),
        ("accepted", "f8"),  # readings that the present trend rests on
        ("first_age", "f8"),
        ("health", "f8"),  # as last reported
        # The latest readings, oldest first.
        ("ages", "f8", RECENT),
        ("capacities", "f8", RECENT),
        ("outliers", "?", RECENT),
        ("regenerations", "?", RECENT),
        ("outlier_run", "i8"),
        # A jump that may prove to be a level shift, and the trend that it left.
        ("jump_readings", "i8"),  # 0 when there is none
        ("jump_size", "f8"),
        ("jump_health", "f8"),
        ("jump_fade_rate", "f8"),
        ("jump_fade_rate_sd", "f8"),
        ("jump_noise_sd", "f8"),
        ("shift", "f8"),
        # The run of rising readings.
        ("last_capacity", "f8"),  # outliers aside
        ("rise_from", "f8"),  # the reading before the run
        ("rise_baseline", "f8"),  # what would be expected without the run
        ("rise_sd", "f8"),
        ("rise_age", "f8"),  # of its event; NaN without one
        ("regenerating", "?"),
        # The knee.
        ("peak_health", "f8"),
        ("usual_fade_rate", "f8"),
        ("extra_loss", "f8"),
        ("past_knee", "?"),
        # The end of life.
        ("end_of_life_age", "f8"),
        ("lasting", "?"),  # the median of five readings has confirmed it
        ("doubtful", "?"),
    ],
    align=True,
)

Events = list[tuple[int, Event]]


@dataclass(frozen=True)
class Reading:
    """One reading a cell, set against what the filter expected. Each member is (cells,)."""

    age: Floats
    gap: Floats
    capacity: Floats
    expected: Floats
    expected_fall: Floats  # since the reading before
    miss: Floats
    miss_sd: Floats
    outlier: Flags


def rows_of(flags: Flags) -> list[int]:
    rows: list[int] = flags.nonzero()[0].tolist()
    return rows
