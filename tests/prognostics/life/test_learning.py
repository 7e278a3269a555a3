"""Simulated cohorts with a knee, which a cell's early readings do not show."""

from dataclasses import replace

import numpy as np
import pytest

from app.prognostics import engine
from app.prognostics.background import Background
from app.prognostics.metrics import log_scores

READING_GAP = 12


def lives_of(count, seed, spread=0.25):
    return np.random.default_rng(seed).lognormal(np.log(600), spread, count)


def series(lives, until):
    """Each cell up to its age in `until`. Its early fade tells only part of its life."""
    cells = []
    for life, last in zip(lives, np.broadcast_to(until, len(lives)), strict=True):
        random = np.random.default_rng(int(life * 1000))
        ages, early = np.arange(0, last, READING_GAP), 0.25 * random.lognormal(0, 0.2)
        used = early * ages / life + (1 - early) * (ages / life) ** 6
        cells.append((ages, 1 - 0.2 * used + random.normal(0, 0.001, len(ages))))
    return cells


def errors(cells, lives, setup):
    """Of the median, in true lives."""
    return (cells.ages + cells.intervals(setup)[1]) / lives - 1


@pytest.fixture(scope="module")
def finished(track):
    lives = lives_of(150, seed=1)
    return track(series(lives, 1.1 * lives))


@pytest.fixture(scope="module")
def taught(finished):
    return finished.teach()


@pytest.fixture(scope="module")
def unseen(track):
    lives = lives_of(300, seed=2)
    return track(series(lives, np.random.default_rng(3).uniform(0.12, 0.97, 300) * lives)), lives


@pytest.mark.parametrize("level", [0.5, 0.8, 0.9, 0.95])
def test_intervals_hold_their_level_on_unseen_cells(taught, unseen, level):
    cells, lives = unseen
    lower, _, upper = cells.ages + cells.intervals(taught, level)
    assert np.mean((lower <= lives) & (lives <= upper)) == pytest.approx(level, abs=0.1 if level == 0.5 else 0.07)


def test_three_siblings_help_and_more_help_more(cold, finished, taught, unseen):
    trio = engine.learn(cold, finished.siblings[:3])
    alone, with_three, with_all = (np.abs(errors(*unseen, setup)).mean() for setup in (cold, trio, taught))
    assert with_three < 0.9 * alone
    assert with_all < with_three


def test_living_cells_remove_the_bias_of_learning_from_the_short_lived(track, cold, unseen):
    fleet = track(series(lives_of(150, seed=4), 520))
    ended = [sibling for sibling in fleet.siblings if sibling.life]
    assert 0.2 < len(ended) / 150 < 0.4
    bias, naive_bias = (errors(*unseen, setup).mean() for setup in (fleet.teach(), engine.learn(cold, ended)))
    assert naive_bias < -0.04
    assert naive_bias / 2 < bias < 0.1


def test_a_cohort_of_new_cells_leaves_the_forecast_near_cold_start(track, cold, unseen):
    cells, _ = unseen
    young = track(series(lives_of(5, seed=5), 60)).teach()
    assert young.learned is not None
    changes = np.log(cells.intervals(young) / cells.intervals(cold))
    assert np.median(np.abs(changes), axis=1).max() < 0.35


def test_cells_with_their_own_thresholds_teach_each_other(track, cold):
    lives = lives_of(40, seed=6)
    setup = track(series(lives, 1.15 * lives), np.resize([0.7, 0.8, 0.9], 40)).teach()
    medians = track(series([600] * 3, 400), [0.7, 0.8, 0.9]).intervals(setup)[1]
    assert (np.diff(medians) < 0).all()
    assert 400 + medians == pytest.approx([645, 600, 510], rel=0.15)


def test_nothing_is_learned_from_cells_too_new_to_forecast(track, cold):
    assert engine.learn(cold, []).learned is None
    assert track(series([600, 700], 2 * READING_GAP)).teach().learned is None


def test_a_crowd_of_new_cells_does_not_pass_for_whole_lives(track):
    crowd = track(series(lives_of(200, seed=7), 60))
    lower, _, upper = crowd.ages + crowd.intervals(crowd.teach())
    assert np.median(upper / lower) > 4


def test_older_siblings_outweigh_the_textbook(track):
    def slowing(count, seed):
        ages = np.arange(1, count + 1.0)
        return ages, 1 - 0.005 * np.minimum(ages, 30) - ages / 4000 + np.random.default_rng(seed).normal(0, 3e-4, count)

    # As in the service, the young cell is among those that the cohort learns from.
    setup = track([slowing(28, 0), *(slowing(215, seed) for seed in range(1, 7))]).teach()
    lower, median, upper = track([slowing(28, 0)]).intervals(setup)
    assert 100 < lower < 172 < upper
    assert median == pytest.approx(172, rel=0.2)
    # Siblings that are still alive count too, and more of them count for more.
    young = track([slowing(28, 0)], 0.7)
    six, twelve = (track([slowing(215, seed + 1) for seed in range(count)], 0.7).teach() for count in (6, 12))
    assert young.intervals()[2] < young.intervals(six)[0] < young.intervals(twelve)[0]
    assert young.intervals(twelve)[0] > 100


def test_a_young_cohort_pools_its_cells_noise(track, cold):
    random, ages = np.random.default_rng(8), np.arange(0, 600, 15.0)
    fleet = track([(ages, 1 - ages / 10_000 + random.normal(0, 0.02, len(ages))) for _ in range(24)])
    alone, pooled = (log_scores(2000, *fleet.ages + fleet.intervals(s)).wis.mean() for s in (cold, fleet.teach()))
    assert pooled < 0.8 * alone


def test_a_cohort_learns_what_conditions_do_and_ignores_those_that_do_nothing(track):
    random = np.random.default_rng(9)
    warmth, north = random.uniform(15, 45, 90), random.random(90) < 0.5
    lives = 600 * np.exp(-0.025 * (warmth - 30) + 0.3 * north + random.normal(0, 0.04, 90))
    true = [
        Background(conditions={"warmth_c": w, "site": "north" if n else "south"})
        for w, n in zip(warmth, north, strict=True)
    ]
    cells = series(lives, np.r_[1.1 * lives[:50], np.full(40, 60)])
    teachers, asked = track(cells[:50]), track(cells[50:])

    def error(told):
        setup = replace(teachers, backgrounds=told[:50]).teach()
        return np.abs(errors(replace(asked, backgrounds=told[50:]), lives[50:], setup)).mean()

    untold = error([Background()] * 90)
    assert error(true) < 0.6 * untold
    assert error(true[::-1]) < 1.1 * untold


@pytest.mark.filterwarnings("error")
def test_conditions_may_be_missing_mixed_or_huge(track, finished):
    odd = [{}, {"a": 1e300}, {"a": "high"}, {"a": -1e300, "b": ""}, {"a": 2.0, "b": "x"}]
    by_life = np.argsort(np.argsort(finished.ages)) * len(odd) // len(finished.ages)
    setup = replace(finished, backgrounds=[Background(conditions=odd[kind]) for kind in by_life]).teach()
    assert "conditions.names" in setup.learned
    for conditions in (*odd, {"new": 1.0}):
        assert np.isfinite(track(series([600], 200)).told(conditions=conditions).intervals(setup)).all()


def test_learning_is_compact_and_ignores_the_order_of_cells(cold, finished, taught):
    again = engine.learn(cold, finished.siblings[::-1]).learned
    assert all(array.tobytes() == again[name].tobytes() for name, array in taught.learned.items())
    assert sum(array.nbytes for array in again.values()) < 400_000


def test_a_forecast_does_not_depend_on_its_batch(cold, taught, unseen):
    cells, _ = unseen
    states, thresholds = cells.progress.states, cells.thresholds
    for setup in (cold, taught):
        together = cells.quantiles(setup)
        for part in [slice(3, 10), slice(100, 283), *(slice(row, row + 1) for row in range(20))]:
            assert np.array_equal(engine.forecast(setup, states[part], thresholds[part]), together[part])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_readings_give_ordered_quantiles(track, cold, taught, seed):
    random, cells = np.random.default_rng(seed), []
    for _ in range(1 + seed):
        gaps = random.exponential(10 ** random.uniform(-4, 3), random.integers(3, 30)) + 1e-6
        ages = gaps.cumsum() - gaps[0] + random.choice([0, 0, 1, 5000])
        walk = random.uniform(0.6, 1.3) + random.normal(-1, 2, len(ages)).cumsum() * random.choice([0, 0.002, 0.02])
        wild = random.random(len(ages)) < random.choice([0, 0.2, 1])
        cells.append((ages, np.where(wild, random.uniform(0, 2, len(ages)), walk).clip(0)))
    odd = track(cells, random.uniform(0.05, 1, len(cells)))
    for setup in (cold, taught, odd.teach()):
        quantiles = odd.quantiles(setup)[odd.progress.states["estimate"]["trusted"] >= 3]
        assert (quantiles[:, 0] >= 0).all()
        assert (quantiles[:, 1:] >= quantiles[:, :-1]).all()
