"""How a cohort departs from the cold-start model: a Gaussian process on that model's errors."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.life import kernel, regression
from app.prognostics.life.distribution import Logistic
from app.prognostics.life.examples import Examples
from app.prognostics.life.features import Features, columns
from app.prognostics.records import Floats

# These and the scales in the functions below were chosen on the accuracy benchmark.
CENTRES = 100
CELL_WORTH, CELL_SPREAD_WORTH = 4.0, 6.0  # in independent observations
# Other levels count for little once the cohort's lifetimes are known, and never for much in the spread.
OTHER_LEVELS_WEIGHT, OTHER_LEVELS_LEAST_WEIGHT, OTHER_LEVELS_SPREAD_WEIGHT = 0.35, 0.025, 0.125
PRIOR_SPREAD_SHARE = 0.5  # of the cold-start spread; the rest is the difference between fleets
# No held-out cell can show the error on lives longer than any yet seen. This share of the cold spread stands for it.
UNRESOLVED_SPREAD_SHARE = 0.3


@dataclass(frozen=True)
class CohortModel:
    centres: Floats
    line_means: Floats
    coefficients: Floats  # of the line and the centres
    variance_form: Floats  # a quadratic form in the same terms: what the data have made of the kernel's unit variance
    spread_coefficients: Floats

    def predict(self, features: Features, cold: Logistic, unresolved: float) -> Logistic:
        near = kernel.similarities(_coordinates(features, cold), self.centres)
        terms = columns(_line(features, cold) - self.line_means, near)
        variances = 1 + (np.einsum("ci,ji->cj", terms, self.variance_form) * terms).sum(axis=1)
        spread_terms = _spread_terms(features, cold, offsets=np.zeros(len(terms)))
        share = PRIOR_SPREAD_SHARE * np.exp((spread_terms * self.spread_coefficients).sum(axis=1))
        doubts = regression.doubt(np.maximum(variances, 0), cold.spreads**2)
        spreads = np.sqrt((share**2 + (UNRESOLVED_SPREAD_SHARE * unresolved) ** 2) * cold.spreads**2 + doubts)
        return Logistic(cold.centres + (terms * self.coefficients).sum(axis=1), spreads)


def fit(drawn: Examples, features: Features, cold: Logistic, unresolved: float) -> CohortModel:
    """`features` and `cold` are those of the examples. The spread is that of the errors on whole cells left out."""
    own = drawn.offsets == 0
    weights = drawn.weights * np.where(own, 1, OTHER_LEVELS_LEAST_WEIGHT + OTHER_LEVELS_WEIGHT * unresolved)
    points, line = _coordinates(features, cold), _line(features, cold)
    line_means = np.r_[0, np.average(line[:, 1:], axis=0, weights=weights * own)]
    centres, whitening = kernel.choose_centres(points, weights, CENTRES)
    near = kernel.similarities(points, centres) @ whitening
    problem = regression.Problem(
        terms=columns(line - line_means, near),
        outcomes=drawn.outcomes - cold.centres,
        censored=drawn.censored,
        groups=drawn.cells,
        weights=CELL_WORTH * weights,
        spread_weights=CELL_SPREAD_WORTH * weights * np.where(own, 1, OTHER_LEVELS_SPREAD_WEIGHT),
        spread_terms=_spread_terms(features, cold, drawn.offsets),
        prior_spreads=PRIOR_SPREAD_SHARE * cold.spreads,
        unexplained=np.maximum(1 - (near**2).sum(axis=1), 0),
        doubt_limits=cold.spreads**2,
    )
    fitted = regression.fit(problem)
    # Fold the whitening into the results, so that a forecast needs only the kernel itself.
    lines, mapping = line.shape[1], np.eye(len(fitted.coefficients))
    mapping[lines:, lines:] = whitening
    form = mapping @ (fitted.covariance - np.diag(np.arange(len(mapping)) >= lines)) @ mapping.T
    return CohortModel(centres, line_means, mapping @ fitted.coefficients, form, fitted.spread_coefficients)


def _coordinates(features: Features, cold: Logistic) -> Floats:
    """Each feature over its length scale."""
    return columns(
        cold.centres / 1.5,
        features.used / 0.6,
        features.log_margin / 2,
        features.log_age / 1.2,
        features.bends[:, ::2] / [0.2, 1, 1],
        features.peak / 0.1,
        features.log_roughness / 3,
        features.log_noise / 2,
    )


def _line(features: Features, cold: Logistic) -> Floats:
    """Each term times the prior standard deviation of its coefficient."""
    return columns(np.full(len(cold.centres), 0.1), cold.centres, 0.3 * features.log_age)


def _spread_terms(features: Features, cold: Logistic, offsets: Floats) -> Floats:
    """Likewise, for the logarithm of the spread."""
    stage = features.used - 0.4, np.tanh(cold.centres / 2), features.bends[:, 2] - 0.5
    return columns(np.full(len(offsets), 0.6), *stage, 2 * offsets)
