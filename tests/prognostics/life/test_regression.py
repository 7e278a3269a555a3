from dataclasses import replace

import numpy as np
import pytest

from app.prognostics.life import kernel, regression
from app.prognostics.life.distribution import POINTS, Logistic, log_density, normalise
from app.prognostics.quantiles import PROBABILITIES

COUNT = 4000


def straight_line_problem(group_sd=0.0):
    random = np.random.default_rng(0)
    terms, groups = np.c_[np.ones(COUNT), random.uniform(-1, 1, COUNT)], np.arange(COUNT) % 8
    outcomes = terms @ [1, 2] + random.logistic(0, 0.3, COUNT) + group_sd * random.normal(size=8)[groups]
    ones = np.ones(COUNT)
    return regression.Problem(terms, outcomes, ones < 0, groups, ones, ones, terms, ones, 0 * ones, 1e-9 * ones)


def test_a_line_and_its_spread_are_recovered_through_censoring():
    problem = straight_line_problem()
    limits = np.random.default_rng(1).uniform(-1, 3, COUNT)
    censored = problem.outcomes > limits
    fitted = regression.fit(replace(problem, outcomes=np.minimum(problem.outcomes, limits), censored=censored))
    assert censored.mean() > 0.45
    assert fitted.coefficients == pytest.approx([1, 2], abs=0.06)
    assert fitted.spread_coefficients == pytest.approx([np.log(0.3), 0], abs=0.08)


def test_spread_is_measured_on_groups_that_the_fit_has_not_seen():
    problem = straight_line_problem(group_sd=2)
    # These terms fit each group's offset perfectly, but cannot know that of a new group.
    fitted = regression.fit(replace(problem, terms=np.c_[problem.terms, np.eye(8)[problem.groups]]))
    assert np.exp(fitted.spread_coefficients[0]) > 0.6


def test_centres_reproduce_the_kernel():
    points = np.random.default_rng(0).uniform(0, 3, (200, 2))
    centres, whitening = kernel.choose_centres(points, np.ones(200), most=100)
    terms = kernel.similarities(points, centres) @ whitening
    assert len(centres) < 50
    assert terms @ terms.T == pytest.approx(np.exp(-0.5 * ((points[:, None] - points) ** 2).sum(axis=2)), abs=2e-3)


def test_the_grid_gives_back_logistic_quantiles():
    outcomes = Logistic(np.array([1.0]), np.array([0.5])).quantiles(normalise(log_density(POINTS)[None]))[0]
    probabilities = np.array(PROBABILITIES)
    assert outcomes == pytest.approx(1 + 0.5 * np.log(probabilities / (1 - probabilities)), abs=0.02)
