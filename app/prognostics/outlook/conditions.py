"""Which conditions go with a shorter life. Each is taken alone, so these are associations and not causes.

Lives are measured from the cells' own health, never from forecasts, which may have been told the conditions.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from app.prognostics.outlook.curves import Curve
from app.prognostics.records import Floats

FEWEST_CELLS = 6
FEWEST_IN_GROUP = 3
MOST_VALUES = 12  # of one text; the commonest
# Wear is the share that a cell has used of its margin to the threshold. Less than this is lost in noise.
LEAST_WEAR = 0.05

Conditions = Mapping[str, float | str]


@dataclass(frozen=True)
class Contrast:
    """A text's `value` against its other values, or a number at `high` against `low`."""

    condition: str
    value: str | None
    low: float | None
    high: float | None
    cells: int


@dataclass(frozen=True)
class Effect(Contrast):
    life_ratio: float
    lower: float
    upper: float


def comparable_lives(curves: Sequence[Curve], thresholds: Sequence[float]) -> Floats | None:
    """Each cell's life at the pace that took it to the wear which three cells in four have reached.

    Once that many have ended, these are the true lives. None while the cohort has hardly worn.
    """
    wears = [_wear(curve, threshold) for curve, threshold in zip(curves, thresholds, strict=True)]
    reached = [wear[-1] for wear in wears]
    if len(curves) < FEWEST_CELLS or np.median(reached) < LEAST_WEAR:
        return None
    common = float(np.clip(np.quantile(reached, 0.25), LEAST_WEAR, 1))
    return np.array([_life(curve, wear, common) for curve, wear in zip(curves, wears, strict=True)])


def _early_ages(curve: Curve) -> Floats:
    """Wear counts from the middle of these, since the first reading alone is noisy."""
    return np.asarray(curve.ages[0] + (curve.ages[-1] - curve.ages[0]) * np.linspace(0, 0.1, 9))


def _wear(curve: Curve, threshold: float) -> Floats:
    start = float(np.median(curve.at(_early_ages(curve))))
    return (start - curve.health) / max(start - threshold, 1e-6)


def _life(curve: Curve, wear: Floats, common: float) -> float:
    """A cell that has not reached the common wear goes on at its mean pace, but never a pace of nothing."""
    origin = float(np.median(_early_ages(curve)))
    if wear[-1] <= common:
        return origin + float(curve.ages[-1] - origin) / max(float(wear[-1]), common / 5)
    last = np.flatnonzero(wear < common)[-1]
    crossing = float(np.interp(common, wear[last : last + 2], curve.ages[last : last + 2]))
    return origin + max(crossing - origin, 0) / common


def effects(lives: Floats, conditions: Sequence[Conditions], level: float) -> list[Effect]:
    """Most shortening first. The intervals hold all together at `level`, by Bonferroni's rule."""
    found = list(_contrasts(conditions))
    tail = (1 - level) / 2 / max(len(found), 1)
    estimated = []
    for contrast, exposure in found:
        known = ~np.isnan(exposure)
        slope, error, freedom = _regress(exposure[known], np.log(lives[known]))
        reach = error * stdtrit(freedom, 1 - tail)
        ratio, lower, upper = np.exp(np.clip([slope, slope - reach, slope + reach], -9, 9)).tolist()
        estimated.append(Effect(**vars(contrast), life_ratio=ratio, lower=lower, upper=upper))
    return sorted(estimated, key=lambda effect: effect.life_ratio)


def _contrasts(conditions: Sequence[Conditions]) -> Iterator[tuple[Contrast, Floats]]:
    """Each with the cells' exposure: 0 at the one end of the contrast, 1 at the other, and NaN if not known."""
    named = Counter(name for own in conditions for name in own)
    for name in sorted(name for name, cells in named.items() if cells >= FEWEST_CELLS):
        values = [own.get(name) for own in conditions]
        if any(isinstance(value, str) for value in values):
            texts = [None if value is None else str(value) for value in values]
            for text, cells in Counter(text for text in texts if text is not None).most_common(MOST_VALUES):
                if min(cells, named[name] - cells) >= FEWEST_IN_GROUP:
                    exposure = np.array([np.nan if each is None else each == text for each in texts], float)
                    yield Contrast(name, text, None, None, cells), exposure
            continue
        numbers = np.array(values, float)
        known = np.sort(numbers[~np.isnan(numbers)])
        # A tenth of the cells lie at or beyond each end; or a few do, if the rest share one value.
        rank = max(len(known) // 10, FEWEST_IN_GROUP - 1)
        rank = rank if known[rank] < known[-1 - rank] else FEWEST_IN_GROUP - 1
        low, high = float(known[rank]), float(known[-1 - rank])
        if 0 < high - low < np.inf:
            with np.errstate(over="ignore"):  # a wild value counts as merely far out
                yield Contrast(name, None, low, high, named[name]), np.clip((numbers - low) / (high - low), -1, 2)


def _regress(exposure: Floats, outcome: Floats) -> tuple[float, float, float]:
    """The least-squares slope, its standard error under unequal variances (HC3), and degrees of freedom for it."""
    centred = exposure - exposure.mean()
    weights = centred / (centred**2).sum()
    slope = (weights * outcome).sum()
    residuals = (outcome - outcome.mean() - slope * centred) / (1 - 1 / len(exposure) - weights * centred)
    # Satterthwaite's count of the cells that carry the slope, which is small when one group is.
    carrying = (weights**2).sum() ** 2 / (weights**4).sum()
    return float(slope), float(np.sqrt(((weights * residuals) ** 2).sum())), max(float(carrying) - 2, 2)
