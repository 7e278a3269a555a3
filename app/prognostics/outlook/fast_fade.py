"""Finds the cell that fades much faster than its siblings did at the same ages."""

from collections.abc import Sequence

import numpy as np

from app.prognostics.outlook.curves import Curve
from app.prognostics.records import Flags, Floats

FEWEST_SIBLINGS = 6
# A cell is judged after every few readings for years, so the bar is high. Chosen on simulated fleets and real cells.
LEAST_PACE = 1.5  # it took the siblings this many times as long to lose as much
LEAST_EXCESS = 0.03  # of rated capacity, over the siblings' median loss
LEAST_DEVIATIONS = 4.0  # robust standard deviations of the siblings' losses
# A flag stands until the evidence falls to this share of the bar, so that it does not flap.
CLEARS_AT = 0.5

# Shares of the watched span at which health is compared. The tracker is still settling before the first.
_SHARES = np.linspace(0.1, 1, 10)
_LOSS_WEIGHTS = -(_SHARES - _SHARES.mean()) / ((_SHARES - _SHARES.mean()) ** 2).sum()  # of a least-squares line
_MAD_TO_SD = 1.4826


def fades_fast(cells: Sequence[Curve], siblings: Sequence[Curve], flagged: Flags) -> Flags:
    """Which cells to flag, given which are flagged now. `siblings` may include them."""
    strength = evidence(cells, siblings)
    return np.where(np.isnan(strength), flagged, strength >= np.where(flagged, CLEARS_AT, 1))


def evidence(cells: Sequence[Curve], siblings: Sequence[Curve]) -> Floats:
    """About 0 for a cell like its siblings, and 1 where the flag is raised. NaN where they cannot be compared."""
    strength = np.full(len(cells), np.nan)
    if len(siblings) < FEWEST_SIBLINGS or not cells:
        return strength
    firsts, lasts = _ends(siblings)
    own_firsts, own_lasts = _ends(cells)
    enough = max(FEWEST_SIBLINGS, len(siblings) // 3)
    start, end = np.maximum(own_firsts, np.sort(firsts)[enough - 1]), np.minimum(own_lasts, np.sort(lasts)[-enough])
    ages = start[:, None] + (end - start)[:, None] * _SHARES
    # Siblings report at their own times, so one that is nearly as old will do.
    watched = (firsts[:, None] <= ages[:, 0]) & (lasts[:, None] >= end - 0.05 * (end - start))
    compared = (end > start) & (watched.sum(axis=0) >= FEWEST_SIBLINGS)
    if not compared.any():
        return strength

    losses = np.where(watched, [_loss(sibling, ages) for sibling in siblings], np.nan)[:, compared]
    usual = np.nanmedian(losses, axis=0)
    spread = _MAD_TO_SD * np.nanmedian(np.abs(losses - usual), axis=0)
    sooner = start[:, None] + (ages - start[:, None]) / LEAST_PACE
    own, own_sooner = (np.array(list(map(_loss, cells, each)))[compared] for each in (ages, sooner))
    by_excess = (own - usual) / np.maximum(LEAST_DEVIATIONS * spread, LEAST_EXCESS)
    # At a knee, a cell that is only a little ahead has lost far more than the rest. So its pace is judged too.
    by_pace = (LEAST_PACE * own_sooner - usual) / np.maximum((LEAST_PACE - 1) * usual, 1e-9)
    strength[compared] = np.minimum(by_excess, by_pace)
    return strength


def _ends(curves: Sequence[Curve]) -> tuple[Floats, Floats]:
    return np.array([curve.ages[0] for curve in curves]), np.array([curve.ages[-1] for curve in curves])


def _loss(curve: Curve, ages: Floats) -> Floats:
    return np.asarray((curve.at(ages) * _LOSS_WEIGHTS).sum(axis=-1))
