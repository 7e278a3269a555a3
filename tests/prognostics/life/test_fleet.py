import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom

from app.prognostics.life import fleet
from app.prognostics.quantiles import MEDIAN, NORMAL_SCORES, PROBABILITIES, probability_within

LEVELS = (0.05, 0.5, 0.95)


def lognormal(medians, spread=0.3):
    return np.array(medians, float)[:, None] * np.exp(spread * np.array(NORMAL_SCORES))


def latent_draws(cells, draws=100_000):
    rng, share = np.random.default_rng(1), fleet.SHARED_VARIANCE
    return share**0.5 * rng.normal(size=(draws, 1)) + (1 - share) ** 0.5 * rng.normal(size=(draws, cells))


def test_probabilities_agree_with_the_single_cell_rule():
    quantiles = lognormal([100, 300, 0, np.inf, 200])
    quantiles[4, 15:] = np.inf
    spans = np.tile([0, 20, 100, 130, 290, 1e4, np.inf], (5, 1))
    expected = [[probability_within(list(row), span) for span in spans[0]] for row in quantiles]
    assert fleet.probabilities_within(quantiles, spans) == pytest.approx(np.array(expected))


def test_counts_match_the_copula_and_are_wider_than_independent_cells():
    scores = np.linspace(-1.5, 0, 200)[:, None] + [0, 1]
    counts = (latent_draws(200, 20_000)[:, :, None] < scores).sum(axis=1)
    by_span = fleet.count_quantiles(ndtr(scores), LEVELS)
    between = fleet.count_quantiles_between(ndtr(scores), LEVELS)
    assert by_span == pytest.approx(np.quantile(counts, LEVELS, axis=0).T, abs=3)
    assert between == pytest.approx(np.quantile(np.diff(counts, prepend=0), LEVELS, axis=0).T, abs=3)
    assert np.ptp(by_span[0]) > 3 * np.ptp(binom.ppf(LEVELS, 200, ndtr(scores[:, 0]).mean()))


def test_certain_cells_are_counted_exactly_and_weighted():
    probabilities = np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0.0]])
    assert fleet.count_quantiles(probabilities, LEVELS, weight=10).tolist() == [[0] * 3, [10] * 3, [20] * 3]
    assert fleet.count_quantiles_between(probabilities, LEVELS).tolist() == [[0] * 3, [1] * 3, [1] * 3]


def test_no_cells_means_no_ends_of_life():
    assert fleet.count_quantiles(np.zeros((0, 2)), LEVELS).tolist() == [[0] * 3] * 2


def test_a_pack_of_one_is_its_cell():
    pack, limiting = fleet.weakest(lognormal([100]))
    assert pack == pytest.approx(lognormal([100])[0], rel=1e-3)
    assert limiting.tolist() == [1]


def test_a_pack_matches_simulated_minima():
    medians = np.array([100, 110, 110, 150, 400])
    lives = medians * np.exp(0.3 * latent_draws(5))
    pack, limiting = fleet.weakest(lognormal(medians))
    assert pack[2:-2] == pytest.approx(np.quantile(lives.min(axis=1), PROBABILITIES[2:-2]), rel=0.01)
    assert limiting == pytest.approx(np.bincount(lives.argmin(axis=1), minlength=5) / len(lives), abs=0.01)


def test_packs_with_ended_and_endless_cells():
    pack, limiting = fleet.weakest(lognormal([100, 0, np.inf]))
    assert not pack.any()
    assert limiting.tolist() == [0, 1, 0]

    pack, limiting = fleet.weakest(lognormal([np.inf, np.inf]))
    assert np.isinf(pack).all()
    assert limiting.tolist() == [0.5, 0.5]

    partly = lognormal([100, 100, np.inf])
    partly[partly > 100] = np.inf
    pack, limiting = fleet.weakest(partly)
    assert pack[MEDIAN] < 100
    assert np.isinf(pack[-1])
    assert limiting == pytest.approx([0.5, 0.5, 0])
