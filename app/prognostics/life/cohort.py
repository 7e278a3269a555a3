"""How a cohort departs from the cold-start model: a Gaussian process on that model's errors."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.life import kernel, regression
from app.prognostics.life.distribution import Logistic
from app.prognostics.life.examples import Examples
from app.prognostics.life.features import Features, columns
from app.prognostics.records import Floats

CENTRES = 100
CELL_WORTH, SPREAD_WORTH = 4.0, 6.0
OTHER_LEVELS_WEIGHT, OTHER_LEVELS_LEAST, OTHER_LEVELS_SPREAD = 0.5, 0.05, 0.125
SIZES = {"constant": 0.1, "cold": 1.0, "age": 0.3, "offset": 0.2}
KERNEL_SIZE = 1.0
LENGTHS = {
    "cold": 1.5,
    "used": 0.6,
    "margin": 2.0,
    "age": 1.2,
    "b0": 0.2,
    "b2": 1.0,
    "b4": 1.0,
    "peak": 0.1,
    "lost": 4.0,
    "rough": 1.5,
    "noise": 2.0,
    "offset": 3.0,
}
SPREAD_SIZES = {"constant": 0.6, "used": 1.0, "cold": 1.0, "spread": 0.5, "bend": 1.0, "offset": 2.0}
OWN_SHARE = 0.5
DOUBT_LIMIT = 2.0


@dataclass(frozen=True)
class CohortModel:
    centres: Floats
    whitening: Floats
    line_means: Floats
    coefficients: Floats
    covariance: Floats
    spread_coefficients: Floats

    def predict(self, features: Features, cold: Logistic) -> Logistic:
        offsets = np.zeros(len(cold.centres))
        near = kernel.similarities(_coordinates(features, cold, offsets), self.centres)
        terms = np.concatenate([_line(features, cold, offsets) - self.line_means, near], axis=1)
        variances = (np.einsum("ci,ji->cj", terms, self.covariance) * terms).sum(axis=1) + KERNEL_SIZE**2
        scatter = (
            OWN_SHARE
            * cold.spreads
            * np.exp((_spread_terms(features, cold, offsets) * self.spread_coefficients).sum(axis=1))
        )
        doubts = regression.doubt(np.maximum(variances, 0), DOUBT_LIMIT * cold.spreads**2)
        return Logistic(cold.centres + (terms * self.coefficients).sum(axis=1), np.sqrt(scatter**2 + doubts))


def fit(drawn: Examples, features: Features, cold: Logistic, living_share: float) -> tuple[CohortModel, Logistic]:
    """The model, and its forecast of each example with that example's cell held out."""
    own = drawn.offsets == 0
    weights = drawn.weights * np.where(own, 1, OTHER_LEVELS_LEAST + OTHER_LEVELS_WEIGHT * living_share)
    points, line = _coordinates(features, cold, drawn.offsets), _line(features, cold, drawn.offsets)
    line_means = np.average(line, axis=0, weights=weights * own) * [0, 1, 1, 0]
    centres, whitening = kernel.choose_centres(points, weights, CENTRES)
    near = kernel.similarities(points, centres) @ whitening
    fitted = regression.fit(
        regression.Problem(
            terms=columns(line - line_means, KERNEL_SIZE * near),
            outcomes=drawn.outcomes - cold.centres,
            censored=drawn.censored,
            groups=drawn.cells,
            weights=CELL_WORTH * weights,
            spread_weights=SPREAD_WORTH * weights * np.where(own, 1, OTHER_LEVELS_SPREAD),
            spread_terms=_spread_terms(features, cold, drawn.offsets),
            prior_spreads=OWN_SHARE * cold.spreads,
            unexplained=KERNEL_SIZE**2 * np.maximum(1 - (near**2).sum(axis=1), 0),
            doubt_limits=DOUBT_LIMIT * cold.spreads**2,
        )
    )
    # Fold the whitening into the results, so that a forecast needs only the kernel itself.
    lines = line.shape[1]
    mapping = np.eye(len(fitted.coefficients))
    mapping[lines:, lines:] = KERNEL_SIZE * whitening
    covariance = fitted.covariance - np.diag(np.arange(len(mapping)) >= lines)
    model = CohortModel(
        centres,
        np.zeros(0),
        line_means,
        mapping @ fitted.coefficients,
        mapping @ covariance @ mapping.T,
        fitted.spread_coefficients,
    )
    return model, Logistic(cold.centres + fitted.held_out_centres, fitted.held_out_spreads)


def _coordinates(features: Features, cold: Logistic, offsets: Floats) -> Floats:
    f = features
    points = columns(
        cold.centres,
        f.used,
        f.log_margin,
        f.log_age,
        f.bends[:, ::2],
        f.peak,
        f.log_lost,
        f.log_roughness,
        f.log_noise,
        offsets,
    )
    return points / np.array(list(LENGTHS.values()))


def _line(features: Features, cold: Logistic, offsets: Floats) -> Floats:
    return columns(np.ones(len(offsets)), cold.centres, features.log_age, offsets) * np.array(list(SIZES.values()))


def _spread_terms(features: Features, cold: Logistic, offsets: Floats) -> Floats:
    terms = columns(
        np.ones(len(offsets)),
        features.used - 0.4,
        np.tanh(cold.centres / 2),
        np.log(cold.spreads / 0.4),
        features.bends[:, 2] - 0.5,
        offsets,
    )
    return terms * np.array(list(SPREAD_SIZES.values()))
