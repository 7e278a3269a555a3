"""Bayesian regression with logistic errors, right-censored outcomes, and a spread fitted on held-out groups.

The centre is linear in terms whose coefficients have standard normal priors, and its posterior is Laplace's
approximation. The spread is fitted to the errors made on each group when that whole group is left out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from app.prognostics.records import Flags, Floats

LOGISTIC_VARIANCE = np.pi**2 / 3
_FOLDS = 10
_ROUNDS, _CENTRE_STEPS, _SPREAD_STEPS = 3, 3, 8


@dataclass(frozen=True)
class Problem:
    terms: Floats  # (examples, terms) of the centre
    outcomes: Floats
    censored: Flags
    groups: NDArray[np.intp]
    weights: Floats  # how many independent observations each example is worth to the centre
    spread_weights: Floats  # and to the spread
    spread_terms: Floats  # (examples, terms) of the log spread; their coefficients too have standard normal priors
    prior_spreads: Floats | float
    unexplained: Floats | float = 0.0  # variance of the centre that `terms` cannot express
    doubt_limits: Floats | float = 0.0  # the most that doubt about the centre may add to the squared spread


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    covariance: Floats
    spread_coefficients: Floats


def doubt(variances: Floats, limits: Floats | float) -> Floats:
    """What a variance of the centre adds to the squared logistic spread."""
    added: Floats = limits * variances / (variances + limits * LOGISTIC_VARIANCE + 1e-300)
    return added


def fit(problem: Problem) -> Fit:
    coefficients, spread_coefficients = np.zeros(problem.terms.shape[1]), np.zeros(problem.spread_terms.shape[1])
    for _ in range(_ROUNDS):
        spreads = _spreads(problem, spread_coefficients)
        for _ in range(_CENTRE_STEPS):
            slopes, scaled = _linearise(problem, coefficients, spreads)
            precision = scaled.T @ scaled + np.eye(len(coefficients))
            coefficients = coefficients + np.linalg.solve(precision, problem.terms.T @ slopes - coefficients)
        centres, variances = _hold_out(problem, coefficients, spreads)
        doubts = doubt(variances + problem.unexplained, problem.doubt_limits)
        for _ in range(_SPREAD_STEPS):
            spread_coefficients = _improve_spread(problem, spread_coefficients, centres, doubts)
    return Fit(coefficients, np.linalg.inv(precision).astype(float), spread_coefficients)


def _spreads(problem: Problem, coefficients: Floats) -> Floats:
    return problem.prior_spreads * np.exp(problem.spread_terms @ coefficients)


def _pulls(errors: Floats, censored: Flags) -> Floats:
    """The slope of the negative log likelihood at each standardised error."""
    return np.where(censored, expit(errors), np.tanh(errors / 2))


def _linearise(problem: Problem, coefficients: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Each example's log-likelihood slope, and its terms times the root of its curvature."""
    errors = (problem.outcomes - problem.terms @ coefficients) / spreads
    pulls, sizes = _pulls(errors, problem.censored), np.abs(errors) + 1e-9
    # Secants in place of the true curvature, which vanishes in the tails and would send Newton's step too far.
    curvatures = np.where(
        problem.censored, pulls * np.maximum(1 - pulls, 1 / np.maximum(errors, 2)), np.tanh(sizes / 2) / sizes
    )
    return problem.weights * pulls / spreads, problem.terms * (np.sqrt(problem.weights * curvatures) / spreads)[:, None]


def _hold_out(problem: Problem, coefficients: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Each example's centre and its variance, one Newton step after taking its fold of groups away."""
    slopes, scaled = _linearise(problem, coefficients, spreads)
    precision = scaled.T @ scaled + np.eye(len(coefficients))
    centres, variances = np.zeros((2, len(slopes)))
    folds = problem.groups % _FOLDS
    for fold in np.unique(folds):
        held = folds == fold
        terms, covariance = problem.terms[held], np.linalg.inv(precision - scaled[held].T @ scaled[held])
        centres[held] = terms @ (coefficients - covariance @ (terms.T @ slopes[held]))
        variances[held] = (terms @ covariance * terms).sum(axis=1)
    return centres, variances


def _improve_spread(problem: Problem, coefficients: Floats, centres: Floats, doubts: Floats) -> Floats:
    """One damped step of Fisher scoring."""
    scatter, terms = _spreads(problem, coefficients) ** 2, problem.spread_terms
    errors = (problem.outcomes - centres) / np.sqrt(scatter + doubts)
    pulls, weights = _pulls(errors, problem.censored), problem.spread_weights * scatter / (scatter + doubts)
    information = (terms.T * weights * np.where(problem.censored, 0.1 + pulls, 1.5)) @ terms + np.eye(len(coefficients))
    slope = terms.T @ (weights * (pulls * errors - ~problem.censored)) - coefficients
    step = np.linalg.solve(information, slope)
    improved: Floats = coefficients + step / max(1, np.abs(terms @ step).max())
    return improved
