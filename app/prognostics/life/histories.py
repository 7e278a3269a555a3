"""Lays a cohort's cells side by side on one grid of ages, each with its life: known, or else as last forecast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.prognostics.life import pooling, summary, textbook
from app.prognostics.life.grid import Place
from app.prognostics.life.network import Network
from app.prognostics.life.service import Service, service_of
from app.prognostics.life.trends import Trends, trends_of
from app.prognostics.records import Flags, Floats, Sibling

LEAST_READINGS = 3
MOST_SIBLINGS, AGES, AGE_RANGE = 160, 32, 120.0  # these keep a stored model under 400 KB
# A living cell's lines are carried on past its latest reading. It counts in full up to the first of these multiples of
# its age, and not at all from the second.
CARRIED_IN_FULL, CARRIED_AT_MOST = 1.2, 1.7
ELDERS, ELDERS_AGE_RATIO = 3, 4.0


@dataclass(frozen=True)
class Histories:
    """The siblings, and one row for each sibling at each age where it is present."""

    shapes: pooling.Shapes
    presence: Floats  # (ages, siblings), from 0 to 1
    log_lives: Floats  # (siblings,)
    life_sds: Floats  # (siblings,); 0 for a finished cell
    latest: Trends  # (siblings,), at each one's last checkpoint alive
    latest_forecasts: Floats
    places: tuple[NDArray[np.intp], ...]  # each row's age and sibling
    seen: Flags  # (rows,): within the sibling's readings
    trends: Trends  # pooled, as `latest` is
    forecasts: Floats  # (rows, 3), by the textbook


def without_newcomers(siblings: Sequence[Sibling]) -> list[Sibling]:
    """Leaves out each living cell that several others were watched far beyond. Its forecast would only blur theirs."""
    firsts, lasts = (np.array([sibling.ages[end] for sibling in siblings]) for end in (0, -1))
    return [
        sibling
        for sibling, age in zip(siblings, lasts, strict=True)
        if sibling.life or np.count_nonzero((firsts <= age) & (lasts > ELDERS_AGE_RATIO * age)) < ELDERS
    ]


def teachable(siblings: Sequence[Sibling]) -> list[Sibling]:
    """The cells that could be forecast while they lived, in an order that owes nothing to the given one."""
    kept = [sibling for sibling in siblings if len(_forecastable(sibling)) > 0]
    kept.sort(key=lambda s: (s.life or s.ages[-1], s.threshold, s.checkpoints[-1].tolist()))
    return [kept[index] for index in np.linspace(0, len(kept) - 1, min(len(kept), MOST_SIBLINGS)).round().astype(int)]


def lay_out(siblings: Sequence[Sibling], network: Network, slope_prior: Floats) -> Histories:
    checkpoints = [_forecastable(sibling) for sibling in siblings]
    latest, thresholds = np.array([rows[-1] for rows in checkpoints]), np.array([s.threshold for s in siblings])
    service = service_of(np.array([s.checkpoints[-1] for s in siblings]), [s.background for s in siblings])
    now = trends_of(latest, thresholds, service, slope_prior)
    lives = np.array([sibling.life or np.nan for sibling in siblings]) + service.uncounted_age
    alive = np.isnan(lives)

    firsts = np.array([rows[0, summary.SEEN_AGE] for rows in checkpoints]) + service.uncounted_age
    ends = np.where(alive, CARRIED_AT_MOST * now.age, np.fmax(lives, 1.01 * now.age))
    ages = np.geomspace(max(firsts.min(), ends.max() / AGE_RANGE), ends.max(), AGES)[:, None]
    carried = np.clip((CARRIED_AT_MOST - ages / now.age) / (CARRIED_AT_MOST - CARRIED_IN_FULL), 0, 1)
    presence = (CARRIED_IN_FULL * ages >= firsts) * np.where(alive, carried, ages < ends)

    places = at, of = np.nonzero(presence)
    counted = np.maximum(ages - service.uncounted_age, summary.LEAST_AGE)
    rows = np.stack([_at_ages(rows, counted[:, index]) for index, rows in enumerate(checkpoints)], axis=1)[places]
    own = trends_of(rows, thresholds[of], Service(*(values[of] for values in vars(service).values())), slope_prior)
    shapes = pooling.fit_shapes(np.log(ages[:, 0]), presence, places, own)
    (trends, _), (now, _) = (shapes.pool(each, Place.of(each.age, shapes.log_ages)) for each in (own, now))
    (_, forecasts), (_, ahead) = (textbook.forecast(network, each) for each in (trends, now))

    log_lives = np.where(alive, textbook.log_lives(now.age, ahead[:, 0]), np.log(ends))
    life_sds, seen = alive * textbook.life_sds(now.age, ahead), (ages[at, 0] <= now.age[of]) | ~alive[of]
    return Histories(shapes, presence, log_lives, life_sds, now, ahead, places, seen, trends, forecasts)


def _forecastable(sibling: Sibling) -> Floats:
    rows = sibling.checkpoints
    return rows[(rows[:, summary.COUNT] >= LEAST_READINGS) & (rows[:, summary.SEEN_AGE] < (sibling.life or np.inf))]


def _at_ages(checkpoints: Floats, ages: Floats) -> Floats:
    """Summaries at these ages: interpolated between checkpoints, and carried along their lines beyond them."""
    place = np.interp(ages, checkpoints[:, summary.SEEN_AGE], np.arange(len(checkpoints)))
    before = place.astype(int)
    rows: Floats = checkpoints[before]
    rows += (place - before)[:, None] * (checkpoints[np.minimum(before + 1, len(checkpoints) - 1)] - rows)
    growth = np.minimum(ages / rows[:, summary.SEEN_AGE], 10.0)[:, None]
    for levels, fades in ((summary.LEVELS, summary.FADES), (summary.WARMTH_LEVELS, summary.WARMTH_FADES)):
        rows[:, levels][:, :-1] -= (growth - 1) * rows[:, fades][:, :-1]
        rows[:, fades] *= growth
    rows[:, summary.SEEN_AGE] = ages
    return rows
