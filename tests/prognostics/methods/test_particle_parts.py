"""The particle parts against a Kalman filter, SciPy and known moments."""

import numpy as np
import pytest
from scipy import stats

from app.prognostics.parts import crossing, history, pf_u, updates
from app.prognostics.parts.bats import Bats
from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws, even_normals


def draws(count=0, seed=0):
    return Draws(seed, np.atleast_1d(count))


def beside_kalman(update, steps=60, count=5000):
    """A level and its slope: each step's error of the mean in Kalman deviations, and ratio of deviations."""
    transition, walk_sd, noise_sd = np.array([[1.0, 1], [0, 1]]), np.array([0.3, 0.05]), 1.0
    generator = np.random.default_rng(1)
    truth, mean, covariance = generator.standard_normal(2), np.zeros(2), np.eye(2)
    cloud = Cloud.even(draws().normal("prior", 2, count))
    errors, ratios = [], []
    for step in range(steps):
        truth = transition @ truth + walk_sd * generator.standard_normal(2)
        reading = truth[0] + noise_sd * generator.standard_normal()
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + np.diag(walk_sd**2)
        gain = covariance[0] / (covariance[0, 0] + noise_sd**2)
        mean, covariance = mean + gain * (reading - mean[0]), covariance - np.outer(gain, covariance[0])

        moved = transition @ cloud.particles + walk_sd[:, None] * draws(step).normal("walk", 2, count)
        cloud = update(Cloud(moved, cloud.weights), np.array([reading]), np.array([noise_sd]), draws(step))
        errors.append((cloud.particles[0] @ cloud.weights[0] - mean) / np.sqrt(np.diag(covariance)))
        ratios.append(np.sqrt(np.diag(np.cov(cloud.particles[0], aweights=cloud.weights[0])) / np.diag(covariance)))
    return np.array(errors), np.array(ratios)


@pytest.mark.parametrize("update", [updates.bootstrap, updates.regularised])
def test_a_filter_has_the_kalman_filters_mean_and_spread(update):
    errors, ratios = beside_kalman(update)
    assert np.abs(errors).max() < 0.2
    assert ratios == pytest.approx(1, abs=0.1)


def test_bats_stay_near_the_kalman_filter_though_they_are_not_bayesian():
    errors, ratios = beside_kalman(Bats().update)
    assert np.sqrt((errors**2).mean()) < 1
    assert 0.5 < np.median(ratios) < 2


def test_bats_bring_poor_particles_nearer_and_leave_good_ones():
    before = draws().normal("prior", 1, 500)
    after = Bats().update(Cloud.even(before.copy()), np.zeros(1), np.array([0.1]), draws()).particles
    good = np.abs(before) < 0.1 * Bats().bat_tolerance
    assert (after[good] == before[good]).all()
    assert (np.abs(after) <= np.abs(before)).all()
    assert np.abs(after).mean() < np.abs(before).mean() / 2


def test_a_reading_far_from_every_particle_picks_the_nearest():
    cloud = Cloud(np.array([[[0.0, 1, 2]]]), np.array([[0.5, 0.5, 0]])).weighed(np.array([1e6]), np.array([1e-3]))
    assert cloud.weights.tolist() == [[0, 0, 1]]


def test_resampling_gives_each_particle_its_share_to_within_one():
    weights = np.random.default_rng(0).dirichlet(np.full(100, 0.3), 20)
    labels = np.broadcast_to(np.arange(100.0), (20, 2, 100)) + np.array([[0], [0.5]])
    chosen = Cloud(labels, weights).resampled(draws(np.arange(20)))
    copies = np.array([np.bincount(row.astype(int), minlength=100) for row in chosen[:, 0]])
    assert np.abs(copies - 100 * weights).max() < 1
    assert (chosen[:, 1] == chosen[:, 0] + 0.5).all()


@pytest.mark.parametrize("states", [1, 2, 5])
def test_the_epanechnikov_kernel_has_its_known_moments(states):
    points = updates.epanechnikov(draws(), states, 5000)[0]
    assert (points**2).sum(axis=0).max() <= 1
    assert points.mean(axis=1) == pytest.approx(0, abs=0.02)
    assert np.atleast_2d(np.cov(points)) == pytest.approx(np.eye(states) / (states + 4), abs=0.01)
    assert (points**4).mean() == pytest.approx(3 / ((states + 4) * (states + 6)), rel=0.06)


def test_the_optimal_bandwidth_in_one_dimension_is_the_rule_of_thumb():
    assert updates.optimal_bandwidth(1, 500) == pytest.approx(2.345 * 500**-0.2, rel=1e-3)


@pytest.mark.parametrize("reading", [-0.5, 0.1, 1.0])
def test_the_u_score_is_scipys(reading):
    before = draws().normal("prior", 1, 200)
    after = Cloud.even(before).weighed(np.array([reading]), np.ones(1)).resampled(draws())[0, 0]
    shares = (before[0, 0, :, None] == after).mean(axis=1)
    test = stats.mannwhitneyu(after, before[0, 0], alternative="greater", use_continuity=False)
    # SciPy also corrects for ties, which matters only in the fourth digit.
    assert pf_u.u_score(Cloud(before, shares[None]))[0] == pytest.approx(stats.norm.isf(test.pvalue), rel=1e-3)


def test_draws_have_their_distributions_and_add_up_to_a_random_walk():
    assert stats.kstest(draws().normal("a", 5000)[0], "norm").pvalue > 0.01
    assert stats.kstest(draws().uniform("a", 5000)[0], "uniform").pvalue > 0.01
    ends = draws(np.arange(2500)).normal("walk", 500).sum(axis=0)
    assert (ends.mean(), ends.std()) == pytest.approx((0, 50), abs=8)


def test_draws_differ_by_seed_count_and_purpose():
    runs = [draws(), draws(1), draws(seed=1), draws().within("loop")]
    rows = np.vstack([*(run.normal("a", 2000) for run in runs), draws().normal("b", 2000)])
    assert np.corrcoef(rows) == pytest.approx(np.eye(5), abs=0.1)


def test_even_normals_add_to_sorted_samples_as_independent_draws_would():
    total = stats.norm.ppf((np.arange(500) + 0.5) / 500) + even_normals(500)
    assert np.quantile(total, [0.05, 0.5, 0.95]) == pytest.approx(stats.norm.ppf([0.05, 0.5, 0.95]) * 2**0.5, abs=0.05)


def test_crossings_are_interpolated_the_same_whole_or_stride_by_stride():
    leads = np.array([0.0, 10, 30])
    margins = np.array([[-1.0, 1, 3, 1], [1, -3, 1, 1], [1, 1, -1, 0.5]])
    watcher = crossing.Crossings(margins[:1], np.zeros(1))
    for lead, row in zip(leads[1:], margins[1:], strict=True):
        watcher.see(row[None], np.array([[lead]]))
    assert crossing.first(leads, margins).tolist() == watcher.leads[0].tolist() == [0, 2.5, 20, np.inf]


def test_a_full_history_keeps_its_ends_and_thins_evenly():
    state = history.start(30, channels=1)
    for age in np.arange(1.0, 1001):
        history.append(state, np.array([age]), np.array([[-age]]))
    ages = state["ages"][0]
    assert (ages[0], ages[-1]) == (1, 1000)
    assert (state["values"][0, 0] == -ages).all()
    assert np.diff(ages).max() < 2 * 1000 / 29
