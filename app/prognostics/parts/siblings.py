"""Siblings' curves in the form that the papers' methods learn from: few, evenly sampled, and of one length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.records import Floats, Sibling

MAX_CURVES = 24  # bounds the time that learning takes
POINTS = 60
# As shares of a curve's length: the end that gives its final slope, and how much is fitted past it.
TAIL, OVERRUN = 0.15, 0.3
MIN_CHECKPOINTS = 5
MIN_FADE = 0.02  # a living cell that has lost less shows only its noise
# The spread of log life that is assumed before any is seen, and counts as one sibling. Typical of the public fleets.
ASSUMED_LIFE_SD = 0.25


@dataclass(frozen=True)
class Curves:
    ages: Floats  # (curves, points), each ending at its cell's end of life or latest reading
    health: Floats
    whole_ages: Floats  # the same, going on past end of life as far as the cell was measured
    whole_health: Floats

    @property
    def span(self) -> float:
        """The typical length of a curve."""
        return float(np.exp(np.log(self.ages[:, -1]).mean()))

    @property
    def fade(self) -> float:
        """The typical loss of health along one."""
        return float((self.health.max(axis=-1) - self.health[:, -1]).mean())

    @property
    def life_sd(self) -> float:
        """Of the log of the age that a cell takes to lose a given amount."""
        logs = np.log(self.ages[:, -1] / (self.health.max(axis=-1) - self.health[:, -1]))
        return float(np.sqrt((ASSUMED_LIFE_SD**2 + logs.var() * len(logs)) / len(logs)))

    @property
    def stretched_ages(self) -> Floats:
        """Ages that give every curve the typical length, so that their shapes can be pooled."""
        return self.ages * (self.span / self.ages[:, -1:])

    def continued(self) -> tuple[Floats, Floats]:
        """Stretched ages and health, on past end of life. Else a fit would be free to level off at the threshold.

        A curve is as measured for as far as it goes, and from there a straight line.
        """
        lives, lengths = self.ages[:, -1], np.ptp(self.ages, axis=-1)
        ages = np.linspace(self.ages[:, 0], lives + OVERRUN * lengths, POINTS, axis=-1)
        health = list(map(_health_at, ages, self.whole_ages, self.whole_health, TAIL * lengths))
        return ages * (self.span / lives[:, None]), np.array(health)


def _health_at(wanted: Floats, ages: Floats, health: Floats, tail: float) -> Floats:
    slope = (health[-1] - np.interp(ages[-1] - tail, ages, health)) / tail
    found: Floats = np.interp(wanted, ages, health) + slope * np.maximum(wanted - ages[-1], 0)
    return found


def curves(siblings: Sequence[Sibling]) -> Curves | None:
    """The finished siblings, or while there are none, the living ones that have visibly faded."""
    usable = [(sibling, curve) for sibling in siblings if (curve := _curve(sibling)) is not None]
    chosen = [curve for sibling, curve in usable if sibling.life is not None] or [curve for _, curve in usable]
    if not chosen:
        return None
    chosen.sort(key=lambda curve: (curve[0, -1], curve[1, -1]))
    count = min(len(chosen), MAX_CURVES)
    sample = np.array([chosen[int((rank + 0.5) * len(chosen) / count)] for rank in range(count)])
    return Curves(*sample.swapaxes(0, 1))


def _curve(sibling: Sibling) -> Floats | None:
    last = sibling.ages[-1] if sibling.life is None else sibling.life
    if np.count_nonzero(sibling.ages <= last) < MIN_CHECKPOINTS:
        return None
    ages = np.linspace(sibling.ages[0], last, POINTS)
    health = np.interp(ages, sibling.ages, sibling.health)
    whole_ages = np.linspace(sibling.ages[0], max(last, sibling.ages[-1]), POINTS)
    whole = whole_ages, np.interp(whole_ages, sibling.ages, sibling.health)
    return np.array([ages, health, *whole]) if health.max() - health[-1] >= MIN_FADE else None
