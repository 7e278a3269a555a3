import numpy as np
import pytest

from app.prognostics.outlook.conditions import comparable_lives, effects
from app.prognostics.outlook.curves import Curve
from app.prognostics.outlook.fast_fade import evidence, fades_fast


def slowing(pace, first=1, last=1000):
    ages = np.geomspace(first, last, 100)
    return Curve(ages, 1 - 0.2 * pace * np.sqrt(ages / 4000))


SIBLINGS = [slowing(pace) for pace in np.linspace(0.9, 1.1, 16)]


def test_a_young_cell_is_compared_with_its_siblings_at_its_own_age():
    cells = [slowing(1, last=200), slowing(2.5, last=200), slowing(2.5, last=5), slowing(2.5, first=500)]
    assert fades_fast(cells, SIBLINGS, np.zeros(4, bool)).tolist() == [False, True, False, True]


def test_a_flag_stands_between_its_bars_and_where_nothing_can_be_compared():
    cells = [slowing(1.25), slowing(1.05), slowing(1, first=2000, last=3000)]
    assert fades_fast(cells, SIBLINGS, np.ones(3, bool)).tolist() == [True, False, True]
    assert not fades_fast(cells, SIBLINGS, np.zeros(3, bool)).any()
    assert np.isnan(evidence([slowing(5)], SIBLINGS[:4])).all()


def test_a_cell_that_meets_the_knee_a_little_sooner_is_not_odd():
    ages = np.linspace(1, 900, 100)
    kneeing = [Curve(ages, 1 - 0.2 * (ages / life) ** 8) for life in (880, *range(1100, 1116))]
    assert not fades_fast(kneeing, kneeing, np.zeros(17, bool)).any()


def test_cells_that_differ_widely_have_no_odd_one():
    unlike = [slowing(pace) for pace in np.geomspace(0.4, 2.5, 16)]
    assert not fades_fast(unlike, unlike, np.zeros(16, bool)).any()


def test_cells_of_unlike_ages_are_given_lives_at_the_same_wear():
    curves = [Curve(np.array([0.0, age]), np.array([1, 1 - 0.2 * age / 800])) for age in range(200, 1200, 100)]
    assert comparable_lives(curves, [0.8] * 10) == pytest.approx(800, rel=0.01)
    assert comparable_lives([slowing(0.01)] * 10, [0.8] * 10) is None


def test_the_intervals_hold_all_together():
    random, held = np.random.default_rng(0), []
    for _ in range(200):
        rates, sites = random.choice([1.0, 2.0], 24), random.choice(["a", "b", "c"], 24)
        lives = 1000 * 0.7**rates * random.lognormal(0, 0.2, 24)
        found = effects(lives, [{"rate": r, "site": s} for r, s in zip(rates, sites, strict=True)], 0.9)
        held.append(all(e.lower <= (0.7 if e.condition == "rate" else 1) <= e.upper for e in found))
    assert 0.87 <= np.mean(held) < 0.99


def test_odd_conditions_give_finite_effects():
    told = [
        {"huge": (-1e308, 1e308, 0.0)[n % 3], "mixed": (1.0, "x")[n % 2], "id": f"c{n}", "one": float(n == 0)}
        for n in range(12)
    ]
    found = effects(np.arange(100.0, 112), told, 0.9)
    assert {effect.condition for effect in found} == {"mixed"}
    assert all(0 < effect.lower <= effect.life_ratio <= effect.upper < np.inf for effect in found)
