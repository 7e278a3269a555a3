"""What the models read from a summary. Every feature is bounded, or grows as a logarithm."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.life import summary
from app.prognostics.records import Floats

# Floors, as shares of rated capacity, near the least change that a cycler resolves.
LEAST_MARGIN, LEAST_LOSS, LEAST_NOISE = 0.002, 0.003, 0.0003
# The public fleets' lives lie within a factor of about five of this, and age says no more beyond them.
TYPICAL_AGE, AGE_RANGE = 300.0, 1.5
LEAST_AGE = 0.01
NOISE_MARGIN, RESTED_MARGIN = 1.0, 1.0


@dataclass(frozen=True)
class Features:
    """Each is an array with one row a cell."""

    log_age: Floats
    maturity: Floats  # age, from -1 to 1
    log_margin: Floats  # health above the threshold
    used: Floats  # the share of the first margin that is gone
    bends: Floats  # recent fade against lifelong fade, for each window: 0.5 is straight, 1 a knee, 0 a halt
    level: Floats  # health without level shifts
    peak: Floats
    log_lost: Floats
    log_noise: Floats
    log_roughness: Floats
    log_spacing: Floats
    blur: Floats  # the uncertainty of health, as a share of the margin
    unseen: Floats


def describe(summaries: Floats, thresholds: Floats) -> Features:
    column = np.ascontiguousarray(summaries.T)
    log_age = np.log(np.maximum(column[summary.AGE], LEAST_AGE))
    lost, level = column[summary.LOST], column[summary.HEALTH] - column[summary.SHIFT]
    # End of life is judged on readings, which lie above health by what rests give back.
    margin = (
        np.maximum(column[summary.HEALTH] + RESTED_MARGIN * column[summary.RESTED] - thresholds, 0)
        + LEAST_MARGIN
        + NOISE_MARGIN * column[summary.NOISE_SD]
    )
    fades = np.maximum(summaries[:, summary.FADES], 0) + LEAST_LOSS
    return Features(
        log_age=log_age,
        maturity=np.tanh((log_age - np.log(TYPICAL_AGE)) / AGE_RANGE),
        log_margin=np.log(margin),
        used=lost / (lost + margin),
        bends=fades / (fades + lost[:, None] + LEAST_LOSS),
        level=level,
        peak=level + lost,
        log_lost=np.log(lost + LEAST_LOSS),
        log_noise=np.log(column[summary.NOISE_SD] + LEAST_NOISE),
        log_roughness=np.log(column[summary.ROUGHNESS] + LEAST_LOSS),
        log_spacing=np.log(np.maximum(column[summary.SPACING], LEAST_AGE)),
        blur=column[summary.HEALTH_SD] / (column[summary.HEALTH_SD] + margin),
        unseen=column[summary.UNSEEN],
    )


def columns(*features: Floats) -> Floats:
    """Features side by side, each cell's row contiguous so that its sums do not depend on the batch."""
    return np.ascontiguousarray(np.vstack([feature.T for feature in features]).T)
