"""What the tracker keeps for a cell."""

import numpy as np

from app.prognostics.tracking import particles

RECENT = 9  # readings kept, which is the longest wait for a verdict

STATE = np.dtype(
    [
        ("cloud", "f4", (particles.ROWS, particles.PARTICLES)),
        ("readings", "i8"),
        ("accepted", "f8"),  # readings that the present trend rests on
        ("first_age", "f8"),
        # As last estimated.
        ("health", "f8"),
        ("fade_rate", "f8"),
        ("recoverable", "f8"),
        ("shift", "f8"),
        # The latest readings, oldest first.
        ("ages", "f8", RECENT),
        ("capacities", "f8", RECENT),
        ("outlier_run", "i8"),
        # A jump that may prove to be a level shift, and the trend that it left.
        ("jump_readings", "i8"),  # 0 when there is none
        ("jump_size", "f8"),
        ("jump_miss_sd", "f8"),
        ("jump_health", "f8"),
        ("jump_fade_rate", "f8"),
        ("jump_fade_rate_sd", "f8"),
        ("jump_noise_sd", "f8"),
        # The run of rising readings.
        ("last_capacity", "f8"),  # outliers aside
        ("rise_from", "f8"),  # the reading before the run
        ("rise_baseline", "f8"),  # what would be expected without the run; NaN outside one
        ("rise_sd", "f8"),
        ("rise_age", "f8"),  # of its event; NaN without one
        # The knee.
        ("peak_health", "f8"),
        ("usual_fade_rate", "f8"),
        ("extra_loss", "f8"),
        ("end_of_life_age", "f8"),
        # Flags come last and fill whole words, since NumPy is slow on numbers that are not aligned.
        ("outliers", "?", RECENT),
        ("regenerations", "?", RECENT),  # which of the latest readings date an event
        ("regenerating", "?"),
        ("past_knee", "?"),
        ("lasting", "?"),  # the median of five readings has confirmed the end of life
        ("doubtful", "?"),
        ("padding", "?", 2),
    ]
)
