"""The tracker on published ageing data."""

import csv
import json
from collections import defaultdict
from datetime import datetime
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from app.backtest.fleet import true_life
from app.prognostics import timeline
from app.prognostics.flags import Flag, faults_in
from app.prognostics.records import EventType
from app.prognostics.tracking import pooling
from benchmarks.tracking import history, regeneration_scores, track, without_rests
from tests.shared_data import fleet_readings, shared_file

pytestmark = pytest.mark.filterwarnings("error")
MOST_READINGS = 12_000


class Cell(NamedTuple):
    observations: np.ndarray
    life: float | None


@cache
def tracked(name):
    """Cells and their tracks. A large fleet is thinned."""
    limits = json.loads(shared_file("data/fleets.json").read_text())[name]
    rated, threshold = limits["rated_capacity_ah"], limits["eol_capacity_ah"] / limits["rated_capacity_ah"]
    logs = [rows for _, rows in sorted(fleet_readings(name).items())]
    cells = []
    for rows in logs[:: 1 + sum(map(len, logs)) // MOST_READINGS]:
        times = [row.get("measured_at") and datetime.fromisoformat(row["measured_at"]) for row in rows]
        readings = [timeline.Reading(row["cycle"], row["capacity_ah"], at) for row, at in zip(rows, times, strict=True)]
        observations = timeline.place(readings).observations(rated)
        cells.append(Cell(observations, true_life(observations["age"], observations["capacity"], threshold)))
    return list(zip(cells, track([cell.observations for cell in cells], threshold), strict=True))


@pytest.mark.parametrize("timed", [True, False])
def test_regeneration_in_nasa_cells_is_found_once_each(timed):
    cells = [cell.observations if timed else without_rests(cell.observations) for cell, _ in tracked("nasa")]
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
    assert not any(one.estimates["faults"].any() for one in tracks)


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


def field_rows(name):
    with shared_file(f"data/field/{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_real_car_read_from_single_charges_ends_at_86_percent_with_no_drama():
    ages, percents = np.array([(row["cycle"], row["soh_percent"]) for row in field_rows("car_charges")], float).T
    [one] = track([history(ages, percents / 100)])
    assert one.estimates["health"][-1] == pytest.approx(0.86, abs=0.01)
    assert len(one.ages(EventType.REGENERATION)) <= 2
    assert {event.type for event in one.reported} <= {EventType.OUTLIER, EventType.REGENERATION}
    assert not one.estimates["faults"].any()


def test_real_car_packs_gain_under_a_percent_for_ten_degrees():
    packs = defaultdict(list)
    for row in field_rows("ev_monthly"):
        day = datetime.fromisoformat(row["measured_at"]).timestamp() / 86_400
        packs[row["cell_id"]].append((day, float(row["capacity_ah"]) / 145, float(row["temperature_c"])))
    histories = []
    for days, capacities, temperatures in (np.array(rows).T for rows in packs.values()):
        histories.append(history(days - days[0], capacities))
        histories[-1]["temperature_c"] = temperatures
    states = np.concatenate([one.state for one in track(histories)])
    slope = pooling.cohort_prior(pooling.evidence(states))[0, 0, 0]
    assert 10 * slope == pytest.approx(0.0085, abs=0.0025)
