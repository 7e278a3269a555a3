"""The cold-start model: log(RUL / age) of a cell from a fleet that has never been seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.life import cold_coefficients, examples, kernel, regression
from app.prognostics.life.features import Features, columns, describe
from app.prognostics.records import Floats, Sibling

# Chosen by the accuracy benchmark, each fleet being left out in turn.
CENTRES = 48
EXAMPLES_PER_FLEET = 600
LEVELS_BELOW = 0.1
OTHER_LEVELS_WEIGHT = 2.0
FLEET_WORTH = 10.0  # independent observations
SPREAD_WORTH = 10.0
SIZES = {"line": 0.4, "kernel": 1.0, "spread": 0.15}
LENGTHS = {"used": 0.55, "margin": 2.0, "maturity": 1.1, "b0": 0.3, "b1": 0.4, "b2": 0.45, "b3": 0.5}
PRIOR_SPREAD = 0.4


@dataclass(frozen=True)
class ColdModel:
    centres: Floats
    coefficients: Floats  # of a constant, the coordinates and the centres
    spread_coefficients: Floats  # of a constant and the coordinates

    def predict(self, features: Features) -> tuple[Floats, Floats]:
        """The centre and the logistic spread of log(RUL / age)."""
        points = _coordinates(features)
        line = columns(np.ones(len(points)), points)
        terms = np.concatenate([line, kernel.similarities(points, self.centres)], axis=1)
        return (terms * self.coefficients).sum(axis=1), PRIOR_SPREAD * np.exp(
            (line * self.spread_coefficients).sum(axis=1)
        )


SHIPPED = ColdModel(
    np.array(cold_coefficients.CENTRES),
    np.array(cold_coefficients.COEFFICIENTS),
    np.array(cold_coefficients.SPREAD_COEFFICIENTS),
)


def fit(fleets: Sequence[Sequence[Sibling]]) -> ColdModel:
    """Every fleet counts the same, and the spread is that of the errors on fleets left out."""
    parts, weights = [], []
    for fleet in map(examples.teachable, fleets):
        part = examples.draw(fleet, -(-EXAMPLES_PER_FLEET // len(fleet)), LEVELS_BELOW)
        shares = part.weights * np.where(part.offsets == 0, 1, OTHER_LEVELS_WEIGHT)
        parts.append(part)
        weights.append(shares / shares.sum())
    drawn, shares = examples.Examples.join(parts), np.concatenate(weights)
    points = _coordinates(describe(drawn.summaries, drawn.thresholds))
    centres, whitening = kernel.choose_centres(points, shares, CENTRES)
    line, slopes = columns(np.ones(len(points)), points), np.ones(points.shape[1])
    line_sizes, spread_sizes = np.r_[1, SIZES["line"] * slopes], np.r_[1, SIZES["spread"] * slopes]
    whitening = whitening * SIZES["kernel"]
    fitted = regression.fit(
        regression.Problem(
            terms=columns(line * line_sizes, kernel.similarities(points, centres) @ whitening),
            outcomes=drawn.outcomes,
            censored=drawn.censored,
            groups=np.repeat(np.arange(len(parts)), [len(part.outcomes) for part in parts]),
            weights=FLEET_WORTH * shares,
            spread_weights=SPREAD_WORTH * shares,
            spread_terms=line * spread_sizes,
            prior_spreads=np.full(len(points), PRIOR_SPREAD),
            unexplained=np.zeros(len(points)),
            doubt_limits=np.full(len(points), 1e-9),
        )
    )
    on_line, on_centres = np.split(fitted.coefficients, [len(line_sizes)])
    return ColdModel(
        centres, np.r_[on_line * line_sizes, whitening @ on_centres], fitted.spread_coefficients * spread_sizes
    )


def _coordinates(features: Features) -> Floats:
    points = columns(features.used - 0.4, features.log_margin + 2.5, features.maturity, features.bends[:, :4] - 0.5)
    return points / np.array(list(LENGTHS.values()))
