"""The whole forecast: the two networks, the widening that makes their intervals hold, and the pace of use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from app.prognostics.background import Background
from app.prognostics.life import summary
from app.prognostics.life.cohort import Cohort, inputs_of
from app.prognostics.life.network import LEVELS, MIDDLE, Network
from app.prognostics.life.service import service_of
from app.prognostics.life.trends import SLOPE_PRIOR, trends_of
from app.prognostics.quantiles import NORMAL_SCORES, PROBABILITIES
from app.prognostics.records import Floats

COLD, YOUNG, MATURE = BASES = range(3)
MATURE_SHARE = 0.2  # of the siblings have finished
# Few cells in service wear out within two years, and few outlast 25. The odds of such lives are cut, but only down to a
# floor, so that readings that show one still prevail.
SHORT_YEARS, LONG_YEARS, LEAST_ODDS = 2.0, 25.0, 0.02

# Between the networks' levels and beyond them, outcomes are linear in normal scores.
_SCORES, _LEVEL_SCORES = np.array(NORMAL_SCORES), ndtri(LEVELS)
_BELOW = np.clip(np.searchsorted(_LEVEL_SCORES, _SCORES) - 1, 0, len(LEVELS) - 2)
_ALONG = (_SCORES - _LEVEL_SCORES[_BELOW]) / np.diff(_LEVEL_SCORES)[_BELOW]
_MASSES = np.diff(PROBABILITIES, prepend=0, append=1)
_SIDES = (np.arange(len(LEVELS)) > MIDDLE).astype(int)


@dataclass(frozen=True, eq=False)
class Model:
    textbook: Network
    network: Network
    widening: Floats  # (bases, 2, 2): far from the end and near it, of the lower and the upper half

    def forecast(
        self, cohort: Cohort | None, summaries: Floats, thresholds: Floats, backgrounds: Sequence[Background]
    ) -> Floats:
        """RUL quantiles (cells, probabilities)."""
        service = service_of(summaries, backgrounds)
        trends = trends_of(summaries, thresholds, service, cohort.overall.slope_prior if cohort else SLOPE_PRIOR)
        outcomes = self.network.outcomes(*inputs_of(self.textbook, cohort, trends, service, backgrounds))
        median, basis = outcomes[:, MIDDLE, None], basis_of(cohort)
        far, near = self.widening[basis][:, _SIDES]
        outcomes = median + (outcomes - median) * (far + nearness(median) * (near - far))
        outcomes = outcomes[:, _BELOW] * (1 - _ALONG) + outcomes[:, _BELOW + 1] * _ALONG
        if basis != MATURE and (slow := service.in_service > 0).any():
            outcomes[slow] = _given_pace(outcomes[slow], (trends.age / service.year)[slow], service.in_service[slow])
        # Readings that were not usable leave the end of life where it was.
        unseen = np.maximum(summaries[:, summary.AGE] - summaries[:, summary.SEEN_AGE], 0.0)
        ruls: Floats = trends.age[:, None] * np.exp(np.maximum.accumulate(outcomes, axis=1)) - unseen[:, None]
        return ruls


def nearness(medians: Floats) -> Floats:
    """From 0 to 1, and a half where the median RUL is a quarter of the age, which is about when parts are ordered."""
    shares: Floats = 1 / (1 + (4 * np.exp(medians)) ** 3)
    return shares


def basis_of(cohort: Cohort | None) -> int:
    if cohort is None:
        return COLD
    return MATURE if np.mean(cohort.peers.lives[1] == 0) >= MATURE_SHARE else YOUNG


def _given_pace(outcomes: Floats, years: Floats, in_service: Floats) -> Floats:
    """Bayes' rule on the mass between each two quantiles, for cells that have served these many years."""
    edges = np.concatenate([outcomes[:, :1], outcomes, outcomes[:, -1:]], axis=1)
    lives = years[:, None] * (1 + np.exp((edges[:, 1:] + edges[:, :-1]) / 2))
    plausible = 1 / ((1 + (SHORT_YEARS / lives) ** 2) * (1 + (lives / LONG_YEARS) ** 2))
    odds = LEAST_ODDS + 1 - in_service[:, None] * (1 - plausible)
    totals = np.cumsum(_MASSES * odds, axis=1)
    scores = ndtri(totals[:, :-1] / totals[:, -1:])
    below = np.clip((scores[:, None, :] <= _SCORES[:, None]).sum(axis=2) - 1, 0, len(_SCORES) - 2)
    rows = np.arange(len(outcomes))[:, None]
    along = (_SCORES - scores[rows, below]) / (scores[rows, below + 1] - scores[rows, below])
    moved: Floats = outcomes[rows, below] + along * (outcomes[rows, below + 1] - outcomes[rows, below])
    return moved
