"""Joins the cold-start model, the cohort's correction of it and the cell's lookalikes into one forecast."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.life.cohort import CohortModel
from app.prognostics.life.cold import ColdModel
from app.prognostics.life.distribution import POINTS, log_density, normalise
from app.prognostics.life.features import Features, describe
from app.prognostics.life.lookalikes import Lookalikes
from app.prognostics.life.progress import Progress
from app.prognostics.quantiles import MEDIAN
from app.prognostics.records import Floats

# Chosen on the accuracy benchmark.
# Densities are weighted by (age / life) ** LEAN. One power is for a cell being asked about at a random stage of its
# life, and the other for error being judged as a share of life. Stages before EARLIEST_STAGE all weigh about the same.
LEAN, EARLIEST_STAGE = 2.0, 0.025
UNRESOLVED_LEAN_CUT = 0.3  # a cohort whose long lives are still to come leans early as it is
REGRESSION_POWER = 1.2
LOOKALIKE_POWER, REGRESSION_POWER_CEDED = 0.75, 0.58  # at full trust
COLD_START_LIVES = 0.35  # the cold-start forecast keeps the weight of this many lives seen
# Spread added for what was not measured, set so that a long gap or a run of outliers shows plainly in the interval.
BLUR_SPREAD, UNSEEN_SPREAD = 0.7, 0.4

# Without this, fewer than half of the intervals issued in the first twentieth of life reached far enough.
UPPER_STRETCH, STRETCHED_SHARE = 1.4, 0.1

_LOG_DENSITY = log_density(POINTS)


@dataclass(frozen=True)
class Lessons:
    """All that a cohort has taught."""

    cold: ColdModel  # the one that `cohort` corrects, which a later release may no longer ship
    progress: Progress
    cohort: CohortModel
    lookalikes: Lookalikes | None = None


def cold_quantiles(model: ColdModel, summaries: Floats, thresholds: Floats) -> Floats:
    """RUL quantiles (cells, probabilities) with no sibling known."""
    features = describe(summaries, thresholds)
    belief = model.predict(features).widened(_unmeasured(features))
    masses = normalise(REGRESSION_POWER * _LOG_DENSITY + _lean(features, 1 + np.exp(belief.outcomes())))
    return _as_rul(belief.quantiles(masses), features, 1)


def cohort_quantiles(lessons: Lessons, summaries: Floats, thresholds: Floats) -> Floats:
    """RUL quantiles (cells, probabilities) after learning."""
    features, unresolved = describe(summaries, thresholds), lessons.progress.unresolved
    cold, unmeasured = lessons.cold.predict(features), _unmeasured(features)
    # The next cell may be unlike any seen so far, and the fewer have been seen the likelier that is.
    cold_share = COLD_START_LIVES / (COLD_START_LIVES + lessons.progress.lives_seen)
    # Drawing the grid towards cold start lets it hold both forecasts while that one still matters.
    belief = lessons.cohort.predict(features, cold, unresolved).towards(cold, cold_share**2).widened(unmeasured)
    outcomes = belief.outcomes()
    lives_in_ages = 1 + np.exp(outcomes)
    lean = _lean(features, lives_in_ages)

    log_masses = REGRESSION_POWER * _LOG_DENSITY + (1 - UNRESOLVED_LEAN_CUT * unresolved) * lean
    if lessons.lookalikes:
        log_lives = features.log_age[:, None] + np.log(lives_in_ages)
        log_densities, trust = lessons.lookalikes.predict(features, thresholds - features.shift, log_lives)
        log_masses += trust[:, None] * (LOOKALIKE_POWER * log_densities - REGRESSION_POWER_CEDED * _LOG_DENSITY)

    cold_masses = normalise(REGRESSION_POWER * log_density(cold.widened(unmeasured).errors(outcomes)) + lean)
    masses = cold_share * cold_masses + (1 - cold_share) * normalise(log_masses)
    return _as_rul(belief.quantiles(masses), features, max(unresolved, cold_share))


def _as_rul(outcomes: Floats, features: Features, ignorance: float) -> Floats:
    """Draws out the upper half for a cell that has hardly faded, unless siblings have shown how long lives can be."""
    stretch = ignorance * UPPER_STRETCH * np.exp(-features.used / STRETCHED_SHARE)
    above = np.maximum(outcomes - outcomes[:, MEDIAN, None], 0)
    rul: Floats = np.exp(features.log_age[:, None] + outcomes + stretch[:, None] * above)
    return rul


def _unmeasured(features: Features) -> Floats:
    return (BLUR_SPREAD * features.blur) ** 2 + (UNSEEN_SPREAD * features.unseen) ** 2


def _lean(features: Features, lives_in_ages: Floats) -> Floats:
    """A log weight. It spares new cells, which are forecast because they are new and not at a random stage."""
    return LEAN * features.grown[:, None] * np.log(1 / lives_in_ages + EARLIEST_STAGE)
