"""How a cell's conditions change its life: a Gaussian process from the conditions to log life.

With x the standardised conditions, each times its relevance, the covariance of two cells' log lives is
a exp(-|x - x'|² / 2) + b x·x', plus noise. Relevances, a, b and the noise maximise the marginal likelihood, so a
condition that says nothing drops out (automatic relevance determination; Rasmussen and Williams, chapter 5).
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from app.prognostics.records import Floats

Described = Sequence[Mapping[str, float | str]]

LEAST_CELLS, MOST_COLUMNS, FURTHEST = 4, 48, 4.0  # a value counts as at most this many standard deviations out
LARGE = 1000.0  # beyond this, numbers count by their logarithm, so that none can overflow
_PRIOR_LOG_RELEVANCE, _PRIOR_LOG_VARIANCES, _PRIOR_SD = -0.7, (-1.0, -1.5, -1.0), 1.2


@dataclass(frozen=True)
class Conditions:
    """A column is a condition that holds numbers, or one text that a condition may hold."""

    names: NDArray[np.str_]
    texts: NDArray[np.str_]  # empty for numbers
    scaling: Floats  # (3, columns): mean, standard deviation, relevance
    points: Floats  # (siblings, columns)
    weights: Floats  # (2, siblings), of the two terms of the covariance
    explained: Floats  # the share of the variance of log life, on cells left out

    def predict(self, described: Described) -> tuple[Floats, Floats]:
        """The effect on each cell's log life, and its likeness (cells, siblings) to each sibling, from 0 to 1."""
        points = _standardise(_encode(described, self.names, self.texts), self.scaling) * self.scaling[2]
        products = np.matvec(self.points, points)
        distances = (points**2).sum(axis=1)[:, None] + (self.points**2).sum(axis=1) - 2 * products
        likeness, told = np.exp(-distances / 2), np.array([bool(conditions) for conditions in described])
        return told * (likeness * self.weights[0] + products * self.weights[1]).sum(axis=1), told[:, None] * likeness


def fit(described: Described, log_lives: Floats) -> tuple[Conditions | None, Floats]:
    """Also the effect on each sibling, as it would be predicted without that sibling."""
    uses = Counter(
        (name, value if isinstance(value, str) else "")
        for cell in described
        for name, value in cell.items()
        if value != ""
    )
    shared = sorted((column for column, count in uses.items() if count > 1), key=lambda column: (-uses[column], column))
    if len(described) < LEAST_CELLS or not shared or not log_lives.std():
        return None, np.zeros(len(described))
    names, texts = (np.array(part) for part in zip(*shared, strict=True))
    values = _encode(described, names, texts)
    varying = np.flatnonzero(np.nanstd(values, axis=0) > 1e-9)[:MOST_COLUMNS]
    if not varying.size:
        return None, np.zeros(len(described))
    names, texts, values = names[varying], texts[varying], values[:, varying]
    scaling = np.array([np.nanmean(values, axis=0), np.where(texts == "", np.nanstd(values, axis=0), 0.7)])
    points, targets = _standardise(values, scaling), (log_lives - log_lives.mean()) / log_lives.std()

    prior = np.r_[_PRIOR_LOG_VARIANCES, np.full(len(names), _PRIOR_LOG_RELEVANCE - np.log(len(names)) / 4)]
    bounds, options = [(-6, 3)] * len(prior), {"maxfun": 25, "ftol": 1e-3}
    found = minimize(_cost, prior, (prior, points, targets), "L-BFGS-B", jac=True, bounds=bounds, options=options)  # type: ignore[call-overload]
    variances, relevances = np.exp(found.x[:3]), np.exp(found.x[3:])
    inverse = np.linalg.inv(sum(_covariances(points * relevances, variances)))
    weights = inverse @ targets
    errors = weights / np.diag(inverse)
    explained = np.array(max(1 - np.mean(errors**2), 0.0))
    scaled = np.outer(variances[:2], weights) * log_lives.std()
    model = Conditions(names, texts, np.vstack([scaling, relevances]), points * relevances, scaled, explained)
    # Left out, a cell is predicted to be the opposite of itself by conditions that explain nothing.
    return (model, (targets - errors) * log_lives.std()) if explained else (None, np.zeros(len(described)))


def _encode(described: Described, names: NDArray[np.str_], texts: NDArray[np.str_]) -> Floats:
    """(cells, columns), NaN where a cell lacks the number."""

    def number(value: float | str | None, text: str) -> float:
        return float(value == text) if text else np.nan if value is None or isinstance(value, str) else value

    wanted = list(zip(names.tolist(), texts.tolist(), strict=True))
    values: Floats = np.array([[number(cell.get(name), text) for name, text in wanted] for cell in described], float)
    return np.arcsinh(values / LARGE) * LARGE


def _standardise(values: Floats, scaling: Floats) -> Floats:
    standard: Floats = np.clip(np.nan_to_num((values - scaling[0]) / scaling[1]), -FURTHEST, FURTHEST)
    return standard


def _covariances(points: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    products = points @ points.T
    squares = np.diag(products)
    smooth = variances[0] * np.exp(products - (squares + squares[:, None]) / 2)
    return smooth, variances[1] * products, variances[2] * np.eye(len(points))


def _cost(logs: Floats, prior: Floats, points: Floats, targets: Floats) -> tuple[float, Floats]:
    """The negative log posterior of the log variances and log relevances, and its gradient."""
    variances, points = np.exp(logs[:3]), points * np.exp(logs[3:])
    parts = _covariances(points, variances)
    covariance = parts[0] + parts[1] + parts[2]
    inverse = np.linalg.inv(covariance)
    weights, departure = inverse @ targets, (logs - prior) / _PRIOR_SD
    sensitivity = (inverse - np.outer(weights, weights)) / 2
    smooth = sensitivity * parts[0]
    by_relevance = 2 * (
        points * ((smooth + variances[1] * sensitivity) @ points - smooth.sum(axis=1)[:, None] * points)
    )
    gradient = np.r_[[(sensitivity * part).sum() for part in parts], by_relevance.sum(axis=0)]
    cost = (targets @ weights + np.linalg.slogdet(covariance)[1] + departure @ departure) / 2
    return float(cost), gradient + departure / _PRIOR_SD
