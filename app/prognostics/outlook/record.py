"""Pairs past forecasts with what came later, for a track record."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import nan

import numpy as np

from app.prognostics import engine
from app.prognostics.background import Background
from app.prognostics.outlook.curves import Curve
from app.prognostics.records import Floats, Records

# How far ahead a forecast of health is checked, as shares of the age at which it was made.
HORIZONS = tuple(pairwise((0.05, 0.25, 0.5, 1.0, 2.0)))
# A replay forecasts each time that age has grown by this factor, so where it stops says nothing of the life to come.
REPLAY_GROWTH = 1.15


def later_points(curve: Curve, ages: Floats) -> tuple[Floats, Floats]:
    """For forecasts made at these ages, the span to the curve's last point in each horizon, and health there.

    Both are (forecasts, horizons). Health is NaN where the curve has no point in the horizon.
    """
    nearest, furthest = ages[:, None] * (1 + np.array(HORIZONS).T[:, None, :])
    index = np.maximum(np.searchsorted(curve.ages, furthest, "right") - 1, 0)
    found = (curve.ages[index] > nearest) & (curve.ages[index] <= furthest)
    return np.where(found, curve.ages[index] - ages[:, None], 0), np.where(found, curve.health[index], np.nan)


def replay(
    setup: engine.Setup, histories: Sequence[Records], thresholds: Floats, backgrounds: Sequence[Background]
) -> Iterator[tuple[int, np.void, Floats]]:
    """The forecasts that living cells would have had on the way: each cell's index, estimate and RUL quantiles.

    `backgrounds` are as of each history's end.
    """
    stops = [_stops(history["age"]) for history in histories]
    states = setup.start(len(histories))
    for leg in range(1, max(map(len, stops), default=0)):
        alive = np.isnan(states["estimate"]["end_of_life_age"]) | states["estimate"]["doubtful"]
        if not (moving := [cell for cell, own in enumerate(stops) if leg < len(own) and alive[cell]]):
            return
        legs = [histories[cell][stops[cell][leg - 1] : stops[cell][leg]] for cell in moving]
        states[moving] = reached = engine.advance(setup, states[moving], legs, thresholds[moving]).states
        known = [_known_then(backgrounds[cell], histories[cell], stops[cell][leg]) for cell in moving]
        quantiles = engine.forecast(setup, reached, thresholds[moving], known)
        for cell, estimate, ruls in zip(moving, engine.estimates_of(setup, reached), quantiles, strict=True):
            if np.isnan(estimate["end_of_life_age"]) and not np.isnan(ruls[0]):
                yield cell, estimate, ruls


def _stops(ages: Floats) -> list[int]:
    """How many readings are known at each stop, after a leading 0."""
    steps = np.floor(np.log(np.maximum(ages, 1)) / np.log(REPLAY_GROWTH))
    return [0, *(np.flatnonzero(np.diff(steps)) + 2).tolist()]


def _known_then(background: Background, history: Records, readings: int) -> Background:
    timed = history[:readings][~np.isnan(history["calendar_day"][:readings])]
    if len(timed) < 2:
        return replace(background, hours_per_age=24.0 if background.ages_in_days else nan, days_in_service=nan)
    days, ageing = (float(timed[name][-1] - timed[name][0]) for name in ("calendar_day", "age"))
    days_since = float(np.nanmax(history["calendar_day"]) - timed["calendar_day"][-1])
    return replace(
        background,
        hours_per_age=24 * days / ageing if days > 0 else nan,
        days_in_service=background.days_in_service - days_since,
    )
