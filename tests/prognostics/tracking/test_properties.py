"""What holds for any readings at all."""

import numpy as np
import pytest

from app.prognostics.records import OBSERVATION, EventType
from app.prognostics.tracking import stages, tracker
from benchmarks.tracking import track

pytestmark = pytest.mark.filterwarnings("error")


def hostile(seed, count=80):
    """Stretches of calm, noise, steps and extremes, at gaps of any size that the service lets through."""
    random = np.random.default_rng(seed)
    gaps = random.choice([1e-6, 0.1, 1, 1, 1, 150, 1000, 1e4], count if seed % 2 else 1) * np.ones(count)
    stretch = np.cumsum(random.random(count) < random.choice([0.05, 0.2, 1]))
    levels = random.choice([0, 1e-300, 0.03, 0.3, 0.75, 0.8, 0.9, 0.95, 1, 2, 200], count + 1)[stretch]
    noises = random.choice([0, 0, 0.002, 0.02, 0.3], count + 1)[stretch]
    cell = np.zeros(count, OBSERVATION)
    cell["age"] = random.choice([0, 800, 1e6]) + np.cumsum(gaps) - gaps[0]
    cell["capacity"] = np.abs(random.normal(levels, noises))
    cell["depth"] = random.choice([0.01, 0.3, 1], count, p=[0.05, 0.05, 0.9])
    cell["rest_hours"] = random.choice([np.nan, 0, 1e6], count)
    cell["temperature_c"] = (
        random.choice([np.nan, -273, -38, 25, 25.1, 79, 141], count + 1)[stretch] if seed % 3 else np.nan
    )
    cell["calendar_day"] = np.cumsum(random.choice([0, 0.01, 1, 30, 4000], count)) if seed % 5 else np.nan
    cell["uncertainty"] = random.choice([np.nan, 0, 1e-9, 0.01, 0.2, 50], count) * (seed % 7 == 0)
    return cell


def run(states, readings):
    """Step through (turns, cells) of readings."""
    for turn in readings:
        states = tracker.step(states, turn, np.full(len(turn), 0.8), seed=3).states
    return states


def test_estimates_stay_finite_and_events_stay_consistent():
    for one in track([hostile(seed) for seed in range(120)]):
        for name in ("health", "health_sd", "fade_rate", "fade_rate_sd", "recoverable", "noise_sd", "shift"):
            assert np.isfinite(one.estimates[name]).all()
        assert (one.estimates["health"] >= 0).all()
        assert (one.estimates["health"] <= stages.LARGEST_CAPACITY).all()
        standing = set()
        for event in one.reported:
            assert np.isfinite([event.age, event.size or 0]).all()
            if event.retracted:
                standing.remove((event.type, event.age))
            else:
                standing.add((event.type, event.age))
        end = one.estimates["end_of_life_age"][-1]
        assert one.ages(EventType.END_OF_LIFE) == ([] if np.isnan(end) else [end])
        assert len(one.ages(EventType.KNEE)) <= 1


def test_a_cell_is_tracked_to_the_same_bits_in_any_batch():
    cells = [hostile(seed, 30 + seed % 11) for seed in range(tracker.BLOCK + 13)]
    together = track(cells)
    for index in range(0, len(cells), 7):
        [alone] = track([cells[index]])
        assert alone.estimates.tobytes() == together[index].estimates.tobytes()
        assert alone.reported == together[index].reported


def test_state_can_be_stored_as_bytes_at_any_reading_and_joined_by_younger_cells():
    readings = np.stack([hostile(seed, 40) for seed in range(12)], axis=1)
    whole = run(np.repeat(tracker.start(), 12), readings)
    for cut in (1, 4, 23):
        stored = run(np.repeat(tracker.start(), 12), readings[:cut]).tobytes()
        mixed = np.concatenate([np.frombuffer(stored, whole.dtype), tracker.start()])
        assert run(mixed, np.hstack([readings[cut:], readings[:-cut, :1]]))[:12].tobytes() == whole.tobytes()


def test_a_history_taken_whole_or_a_reading_at_a_time_gives_the_same_bits():
    for cell in (hostile(2, tracker.STRETCH + 9), hostile(7, tracker.STRETCH + 9)):
        assert run(tracker.start(), cell[:, None]).tobytes() == track([cell], seed=3)[0].state.tobytes()


def test_a_cell_with_no_new_readings_is_left_as_it_was():
    states = np.repeat(track([hostile(1)])[0].state, 2)
    tracked = tracker.advance(states, hostile(3, 5), np.array([0, 5]), np.full(2, 0.8), 0)
    assert tracked.states[:1].tobytes() == states[:1].tobytes() != tracked.states[1:].tobytes()


def test_a_step_leaves_its_inputs_alone():
    states, readings = tracker.start(), hostile(1)
    readings.flags.writeable = False
    for turn in range(len(readings)):
        states.flags.writeable = False
        states = run(states, [readings[turn : turn + 1]])
    assert states["cell"]["own"]["readings"] == len(readings)


def test_state_is_small():
    assert tracker.start().nbytes <= 2560
