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
# Younger than this, age says little of life. Longer would blunt early forecasts of the short-lived public fleets.
YOUTH, EXTRA_YOUTH_IF_FRESH = 7.0, 10.0
FRESH_SHARE = 0.02  # a cell that has used less of its margin than this has hardly begun to fade


@dataclass(frozen=True)
class Features:
    """Each is an array with one row a cell."""

    log_age: Floats
    grown: Floats  # from 0 when new to 1 once past youth
    maturity: Floats  # age, from -1 to 1
    log_margin: Floats  # health above the threshold
    used: Floats  # the share of the first margin that is gone
    fresh: Floats  # 1 until the cell begins to fade, and soon 0
    bends: Floats  # recent fade against lifelong fade, for each window: 0.5 is straight, 1 a knee, 0 a halt
    level: Floats  # health without level shifts
    shift: Floats
    peak: Floats
    log_lost: Floats
    log_noise: Floats
    log_roughness: Floats
    log_spacing: Floats
    blur: Floats  # the uncertainty of health, as a share of the margin
    unseen: Floats  # how much of its life went unmeasured


def describe(summaries: Floats, thresholds: Floats) -> Features:
    column = np.ascontiguousarray(summaries.T)
    age = np.maximum(column[summary.AGE], LEAST_AGE)
    log_age = np.log(age)
    lost, level = column[summary.LOST], column[summary.HEALTH] - column[summary.SHIFT]
    # End of life is judged on readings, which lie above health by what rests give back.
    margin = np.maximum(column[summary.HEALTH] + column[summary.RESTED] - thresholds, 0)
    margin = np.hypot(margin, LEAST_MARGIN + column[summary.NOISE_SD])
    fades = np.maximum(summaries[:, summary.FADES], 0) + LEAST_LOSS
    used = lost / (lost + margin)
    fresh = 1 / (1 + (used / FRESH_SHARE) ** 2)
    return Features(
        log_age=log_age,
        grown=1 / (1 + ((YOUTH + EXTRA_YOUTH_IF_FRESH * fresh) / age) ** 2),
        maturity=np.tanh((log_age - np.log(TYPICAL_AGE)) / AGE_RANGE),
        log_margin=np.log(margin),
        used=used,
        fresh=fresh,
        bends=fades / (fades + lost[:, None] + LEAST_LOSS),
        level=level,
        shift=column[summary.SHIFT],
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
    return np.ascontiguousarray(np.concatenate([f if f.ndim == 2 else f[:, None] for f in features], axis=1))
