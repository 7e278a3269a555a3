import numpy as np
import pytest

from app.prognostics import quantiles as grid
from app.prognostics.outlook.health import Outlook, health_interval, probability_below

CELLS, THRESHOLD = 300, 0.8


@pytest.fixture(scope="module")
def outlook():
    """Cells of every kind: rising, at the threshold, with RULs of 0 and beyond the horizon."""
    random = np.random.default_rng(0)
    medians, spreads = 10 ** random.uniform(0, 4.5, (CELLS, 1)), random.uniform(0.05, 1.2, (CELLS, 1))
    ruls = np.maximum(medians * np.exp(spreads * np.array(grid.NORMAL_SCORES)) - 1, 0)
    ages, health = 10 ** random.uniform(0, 4, CELLS), random.uniform(0.795, 1.1, CELLS)
    rates = random.choice([-1, 0, 1, 1], CELLS) * 10 ** random.uniform(-6, -2, CELLS)
    sds = random.uniform(0, 0.02, CELLS)
    return Outlook(ages, health, sds, rates, np.full(CELLS, THRESHOLD), np.where(ruls > 20_000, np.inf, ruls))


@pytest.fixture(scope="module")
def spans():
    return np.tile([0, *np.geomspace(0.1, 1e5, 40)], (CELLS, 1))


def test_intervals_nest_and_health_never_rises_with_age(outlook, spans):
    wide, narrow = health_interval(outlook, spans, 0.99), health_interval(outlook, spans, 0.37)
    paths = np.array([wide[0], *narrow, wide[2]])
    assert np.isfinite(paths).all()
    assert np.diff(paths, axis=0).min() > -1e-9
    assert np.diff(paths, axis=2).max() < 1e-9


def test_the_chance_of_being_at_the_threshold_is_the_ruls_own(outlook, spans):
    expected = [[grid.probability_within(ruls, span) for span in spans[0, 1:]] for ruls in outlook.quantiles.tolist()]
    assert probability_below(outlook, spans[:, 1:], THRESHOLD) == pytest.approx(np.array(expected), abs=1e-3)


def test_the_chance_of_being_below_a_bound_is_its_tail():
    cell = Outlook.of([(500, 0.93, 0.002, 1e-4, THRESHOLD, 1000 * np.exp(0.4 * np.array(grid.NORMAL_SCORES)))])
    for span in np.array([[[300.0]], [[1500.0]]]):
        bounds = health_interval(cell, span, 0.8).ravel()
        chances = [probability_below(cell, span, bound).item() for bound in bounds]
        assert chances == pytest.approx([0.1, 0.5, 0.9], abs=1e-3)
