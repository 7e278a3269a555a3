"""What many cells do together. They share the model's error, so they are joined by a one-factor Gaussian copula.

A cell has reached end of life by some span when `sqrt(r) * shared + sqrt(1 - r) * own` lies below the normal score
of its probability of having done so, where `shared` and `own` are standard normal (Vasicek 2002).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from app.prognostics.quantiles import NORMAL_SCORES, PROBABILITIES
from app.prognostics.records import Floats

# The share `r` of a forecast's variance that cells have in common, chosen on real fleets ageing in step.
SHARED_VARIANCE = 0.7
_SHARED, _OWN = SHARED_VARIANCE**0.5, (1 - SHARED_VARIANCE) ** 0.5

_DRAWS = 1000
_STEPS_BETWEEN_QUANTILES = 3
_SCORES = np.array(NORMAL_SCORES)
_FACTORS, _FACTOR_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


def probabilities_within(quantiles: Floats, spans: Floats) -> Floats:
    """Each cell's probability (cells, spans) that its RUL is at most each of its spans (cells, spans)."""
    probabilities: Floats = ndtr(_scores_within(quantiles, spans))
    return probabilities


def count_quantiles(probabilities: Floats, levels: Sequence[float], weight: float = 1.0) -> Floats:
    """Quantiles (spans, levels) of how many cells have reached end of life by each span.

    `probabilities` (cells, spans) are each cell's of having done so, and each cell stands for `weight` cells.
    """
    return _quantiles_of(_draw_counts(probabilities), levels, weight)


def count_quantiles_between(probabilities: Floats, levels: Sequence[float], weight: float = 1.0) -> Floats:
    """As `count_quantiles`, for the count between each span and the one before. The first period starts at zero."""
    counts = _draw_counts(np.maximum.accumulate(probabilities, axis=1))
    return _quantiles_of(np.diff(counts, axis=0, prepend=0), levels, weight)


def weakest(quantiles: Floats) -> tuple[Floats, Floats]:
    """RUL quantiles of a pack that ends with its first cell, and each cell's probability of being that cell."""
    ceiling = quantiles.min(axis=0)
    ended = quantiles[:, -1] == 0
    if ended.any() or np.isinf(ceiling[0]):
        first = ended if ended.any() else ~ended
        return ceiling, first / first.sum()

    knots = ceiling[np.isfinite(ceiling)]
    steps = np.linspace(0, len(knots) - 1, _STEPS_BETWEEN_QUANTILES * (len(knots) - 1) + 1)
    spans = np.interp(steps, np.arange(len(knots)), knots)
    scores = _scores_within(quantiles, np.broadcast_to(spans, (len(quantiles), len(spans))))
    scores = np.minimum(scores, _SCORES[-1])
    failed, limiting = np.zeros(len(spans)), np.zeros(len(quantiles))
    for factor, weight in zip(_FACTORS, _FACTOR_WEIGHTS / _FACTOR_WEIGHTS.sum(), strict=True):
        hazards = -np.log(np.maximum(ndtr((_SHARED * factor - scores) / _OWN), 1e-300))
        pack_failed = -np.expm1(-hazards.sum(axis=0))
        # A failure within a step is shared out by how much hazard each cell added in it.
        added = np.diff(hazards, axis=1, prepend=0)
        limiting += weight * (added * (np.diff(pack_failed, prepend=0) / (added.sum(axis=0) + 1e-300))).sum(axis=1)
        failed += weight * pack_failed
    pack_scores = ndtri(np.clip(failed, 1e-12, 1 - 1e-12))
    beyond = np.array(PROBABILITIES) > failed[-1]
    pack = np.where(beyond, np.inf, np.interp(_SCORES, pack_scores, spans))
    return np.minimum(pack, ceiling), limiting / limiting.sum()


def _scores_within(quantiles: Floats, spans: Floats) -> Floats:
    """`quantiles.probability_within` for many cells, as normal scores."""
    passed = (quantiles[:, None, :] <= spans[:, :, None]).sum(axis=-1)
    index = np.clip(passed - 1, 0, len(_SCORES) - 2)
    low, high = (np.take_along_axis(quantiles, index + offset, axis=1) for offset in (0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):  # only outside the grid, which is overwritten
        scores = _SCORES[index] + (spans - low) / (high - low) * np.diff(_SCORES)[index]
    return np.select([passed == 0, passed == len(_SCORES)], [-np.inf, np.inf], scores)


def _draw_counts(probabilities: Floats) -> Floats:
    """Counts (spans, draws), from a fixed seed and with the shared factor stratified."""
    latent = np.random.default_rng(0).standard_normal((_DRAWS, len(probabilities)), np.float32)
    latent += (_SHARED / _OWN * ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)).astype(np.float32)[:, None]
    limits = (ndtri(np.clip(probabilities, 0, 1)) / _OWN).T.astype(np.float32, order="C")
    return np.array([(latent < limit).sum(axis=1, dtype=np.int32) for limit in limits], float).reshape(-1, _DRAWS)


def _quantiles_of(counts: Floats, levels: Sequence[float], weight: float) -> Floats:
    quantiles: Floats = np.round(weight * np.quantile(counts, levels, axis=1, method="inverted_cdf").T)
    return quantiles
