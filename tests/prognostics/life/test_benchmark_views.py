import numpy as np
import pytest

from benchmarks.accuracy.logs import Log, series
from benchmarks.accuracy.views import IN_SERVICE, MOST_CELLS, view_named

RATED_AH, LIFE = 2.0, 1000


def clean_ah(age):
    return RATED_AH * (1 - 0.2 * age / LIFE)


def seen(view):
    rows = [{"cycle": float(age), "capacity_ah": clean_ah(age)} for age in range(0, 1200, 20)]
    return view_named(view)([Log(f"cell-{number}", rows, LIFE) for number in range(30)], RATED_AH)


def errors(view):
    ages, capacities = series([row for log in seen(view) for row in log.rows])
    return capacities / clean_ah(ages) - 1


@pytest.mark.parametrize("view", IN_SERVICE)
def test_a_view_is_seeded_and_keeps_the_truth(view):
    logs = seen(view)
    assert [log.rows for log in logs] == [log.rows for log in seen(view)]
    assert [log.life for log in logs] == [LIFE] * MOST_CELLS
    assert all((np.diff(series(log.rows)[0]) > 0).all() for log in logs)


def test_each_view_has_the_fault_that_the_manual_gives():
    assert (errors("noisy").mean(), errors("noisy").std()) == pytest.approx((0, 0.02), abs=0.002)

    temperatures = [row["temperature_c"] for log in seen("seasons") for row in log.rows]
    assert 0.002 < np.polyfit(temperatures, errors("seasons"), 1)[0] < 0.007

    assert all(0.1 * LIFE <= log.rows[0]["cycle"] <= 0.62 * LIFE for log in seen("joined"))
    assert errors("joined") == pytest.approx(0)

    percents = 100 * series(seen("stepped")[0].rows)[1] / RATED_AH
    assert percents == pytest.approx(percents.round())
    assert np.mean(np.diff(percents) == 0) > 0.6


def test_views_may_come_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text("VIEWS = {'noisy': lambda logs, rated_ah: logs[:2]}")
    assert len(seen(f"{tmp_path / 'mine.py'}:noisy")) == 2
