"""The cold-start model: log(RUL / age) of a cell from a fleet that has never been seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.life import cold_coefficients, examples, kernel, regression
from app.prognostics.life.distribution import Logistic
from app.prognostics.life.features import Features, columns, describe
from app.prognostics.records import Floats, Sibling

# These and the length scales in `_coordinates` were chosen on the accuracy benchmark. Refit after changing any.
CENTRES = 48
EXAMPLES_PER_FLEET = 600
LEVELS_BELOW = 0.1  # other levels reach this far under a fleet's threshold
OTHER_LEVELS_WEIGHT = 2.0  # so that the model holds for any threshold
FLEET_WORTH = 10.0  # in independent observations: few, since a fleet's cells are so alike
SLOPE_SD, SPREAD_SLOPE_SD, PRIOR_SPREAD = 0.4, 0.1, 0.4


@dataclass(frozen=True)
class ColdModel:
    centres: Floats
    coefficients: Floats  # of a constant, the coordinates and the centres
    spread_coefficients: Floats  # of a constant and the coordinates

    def predict(self, features: Features) -> Logistic:
        points = _coordinates(features)
        line = columns(np.ones(len(points)), points)
        terms = columns(line, kernel.similarities(points, self.centres))
        spreads = PRIOR_SPREAD * np.exp((line * self.spread_coefficients).sum(axis=1))
        return Logistic(_baseline(features) + (terms * self.coefficients).sum(axis=1), spreads)


SHIPPED = ColdModel(
    np.array(cold_coefficients.CENTRES),
    np.array(cold_coefficients.COEFFICIENTS),
    np.array(cold_coefficients.SPREAD_COEFFICIENTS),
)


def fit(fleets: Sequence[Sequence[Sibling]]) -> ColdModel:
    """Every fleet counts the same, and the spread is that of the errors on whole fleets left out."""
    parts = [
        examples.draw(fleet, 1 + EXAMPLES_PER_FLEET // len(fleet), LEVELS_BELOW)
        for fleet in map(examples.teachable, fleets)
        if fleet
    ]
    drawn, groups = examples.join(parts), np.repeat(np.arange(len(parts)), [len(part.outcomes) for part in parts])
    weights = drawn.weights * np.where(drawn.offsets == 0, 1, OTHER_LEVELS_WEIGHT)
    weights *= FLEET_WORTH / np.bincount(groups, weights)[groups]

    features = describe(drawn.summaries, drawn.thresholds)
    points = _coordinates(features)
    centres, whitening = kernel.choose_centres(points, weights, CENTRES)
    line = columns(np.ones(len(points)), points)
    line_sds, spread_sds = (np.r_[1, np.full(points.shape[1], sd)] for sd in (SLOPE_SD, SPREAD_SLOPE_SD))
    problem = regression.Problem(
        terms=columns(line * line_sds, kernel.similarities(points, centres) @ whitening),
        outcomes=drawn.outcomes - _baseline(features),
        censored=drawn.censored,
        groups=groups,
        weights=weights,
        spread_weights=weights,
        spread_terms=line * spread_sds,
        prior_spreads=PRIOR_SPREAD,
    )
    fitted = regression.fit(problem)
    on_line, on_centres = np.split(fitted.coefficients, [len(line_sds)])
    coefficients = np.r_[on_line * line_sds, whitening @ on_centres]
    return ColdModel(centres, coefficients, fitted.spread_coefficients * spread_sds)


def _coordinates(features: Features) -> Floats:
    """Each feature about its typical value, over its length scale."""
    return columns(
        (features.used - 0.4) / 0.4,
        features.fresh,
        (features.log_margin + 2.5) / 5,
        features.maturity / 1.3,
        (features.bends[:, :4] - 0.5) / [0.3, 0.4, 0.45, 0.5],
    )


def _baseline(features: Features) -> Floats:
    """What holds without fitting: RUL vanishes along with the margin, but not along with a new cell's age."""
    baseline: Floats = np.log(1 - features.used) - 0.5 * np.log(features.grown)
    return baseline
