"""The tracker on published ageing data."""

from functools import cache

import numpy as np
import pytest

from app.prognostics.flags import Flag, faults_in
from app.prognostics.records import EventType
from benchmarks.accuracy.fleets import read_fleets
from benchmarks.tracking import history, regeneration_scores, track, without_rests
from tests.shared_data import fleet_readings, shared_file

pytestmark = pytest.mark.filterwarnings("error")
MOST_READINGS = 25_000


@cache
def fleets():
    return {fleet.name: fleet for fleet in read_fleets(shared_file("data/fleets.json").parent)}


@cache
def tracked(name):
    """Cells and their tracks. A large fleet is thinned."""
    fleet = fleets()[name]
    cells = fleet.cells[:: 1 + sum(len(cell.observations) for cell in fleet.cells) // MOST_READINGS]
    return list(zip(cells, track([cell.observations for cell in cells], fleet.threshold), strict=True))


@pytest.mark.parametrize("timed", [True, False])
def test_regeneration_in_nasa_cells_is_found_once_each(timed):
    cells = [cell.observations if timed else without_rests(cell.observations) for cell in fleets()["nasa"].cells]
    found, right = regeneration_scores(track(cells, 0.72))
    assert len(found) > 30
    assert np.mean(found) >= 0.95
    assert np.mean(right) >= 0.9


def test_the_jump_of_b0006_at_cycle_90_barely_moves_its_trend():
    _, one = tracked("nasa")[1]
    [event] = [event for event in one.events() if 88 <= event.age <= 98]
    assert (event.type, event.age, event.size) == (EventType.REGENERATION, 90, pytest.approx(0.076, abs=0.001))
    before, after = one.estimates[88:90]
    assert 0 <= before["health"] - after["health"] < 0.004
    assert after["fade_rate"] == pytest.approx(before["fade_rate"], rel=0.1)


def test_health_does_not_climb_with_regeneration():
    for _, one in tracked("nasa"):
        climbs = np.diff(one.estimates["health"])
        assert (climbs[one.estimates["regenerating"][1:]] <= 0).all()
        assert climbs[10:].max() < 0.005


@pytest.mark.parametrize("cycle", [110, 255])
def test_the_dips_of_cs2_36_are_outliers(cycle):
    _, one = tracked("calce")[1]
    near = [(event.type, event.age) for event in one.reported if cycle <= event.age <= cycle + 1]
    assert near == [(EventType.OUTLIER, cycle)]
    assert np.isnan(one.estimates["end_of_life_age"][:500]).all()


@pytest.mark.parametrize("name", ["nasa", "calce", "severson", "hust", "xjtu", "tju", "isu", "ev_field"])
def test_ends_of_life_are_found_and_dated(name):
    ends = np.array([(cell.life or np.nan, one.estimates["end_of_life_age"][-1]) for cell, one in tracked(name)])
    finished = ~np.isnan(ends[:, 0])
    assert np.isnan(ends[~finished, 1]).all()
    assert np.mean(np.abs(ends[finished, 1] / ends[finished, 0] - 1) < 0.02) >= 0.95
    assert np.mean([one.estimates["doubtful"][-1] for _, one in tracked(name)]) <= 0.04


@pytest.mark.parametrize("name", ["nasa", "severson", "hust", "xjtu", "tju", "isu", "ev_field"])
def test_ordinary_ageing_is_not_taken_for_faults(name):
    tracks = [one for _, one in tracked(name)]
    assert np.mean([bool(one.ages(EventType.LEVEL_SHIFT)) for one in tracks]) <= 0.02
    assert max(len(one.ages(EventType.OUTLIER)) for one in tracks) <= 5


def test_most_severson_cells_show_their_knee_before_90_percent_of_life():
    early = [any(age < 0.9 * cell.life for age in one.ages(EventType.KNEE)) for cell, one in tracked("severson")]
    assert np.mean(early) > 0.7


def test_messy_cells_stay_finite_and_recover_from_runs_near_zero():
    cells = fleet_readings("nasa_messy")
    tables = [np.array([(row["cycle"], row["capacity_ah"] / 2) for row in rows]) for rows in cells.values()]
    tracks = dict(zip(cells, track([history(*table.T) for table in tables], 0.6), strict=True))
    assert len(tracks) == 30
    for one in tracks.values():
        assert all(np.isfinite(one.estimates[name]).all() for name in ("health", "health_sd", "fade_rate"))
    for one in (tracks["B0042"], tracks["B0043"], tracks["B0044"]):
        assert set(range(42, 88)) <= set(one.ages(EventType.OUTLIER))
        assert faults_in(one.estimates["faults"][np.searchsorted(one.estimates["age"], 60)]) == [Flag.READS_ZERO]
        assert not one.estimates["faults"][-1]
        assert not one.ages(EventType.END_OF_LIFE)
        assert one.estimates["health"][-1] == pytest.approx(one.observations["capacity"][-1], abs=0.02)
