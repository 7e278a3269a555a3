"""Health, fade rate and their uncertainty, on cells whose truth is known."""

import numpy as np
import pytest

from app.prognostics.records import EventType
from app.prognostics.tracking import particles, update
from app.simulation.cells import Design, Shape
from benchmarks.tracking import history, noisy, simulated, track

CYCLES = np.arange(1.0, 301)
PAIRS = [0, 0, 1, 2, 0, 1], [0, 1, 1, 2, 2, 2]  # behind each row of a cloud's covariances


def last(tracks, field):
    return np.array([one.estimates[field][-1] for one in tracks])


@pytest.mark.parametrize("noise", [0.0005, 0.005, 0.02])
def test_learns_the_noise_and_sees_through_it(noise):
    truth = 1 - 5e-4 * CYCLES
    tracks = track(noisy(CYCLES, truth, noise, 40))
    errors = last(tracks, "health") - truth[-1]
    assert np.median(last(tracks, "noise_sd")) == pytest.approx(noise, rel=0.15)
    assert np.sqrt(np.mean(errors**2)) < 0.5 * noise
    assert np.mean(np.abs(errors) < 1.645 * last(tracks, "health_sd")) >= 0.85
    assert np.mean(last(tracks, "fade_rate")) == pytest.approx(5e-4, rel=0.1)


@pytest.mark.parametrize("gap", [0.2, 1, 7, 150, 1000])
def test_needs_no_tuning_for_the_spacing_of_readings(gap):
    tracks = track(noisy(gap * CYCLES[:30], 1 - 0.005 * CYCLES[:30], 0.002, 40))
    assert np.abs(last(tracks, "health") - 0.85).max() < 0.007
    assert np.mean(last(tracks, "fade_rate")) == pytest.approx(0.005 / gap, rel=0.1)
    assert sum(len(one.events()) for one in tracks) <= 4


@pytest.mark.parametrize("shape", Shape)
def test_follows_each_shape_through_rests_and_dips(shape):
    for cell, one in zip(*simulated(Design(shape, life_cycles=300), 20), strict=True):
        errors = one.estimates["health"] - [cell.health(age) for age in one.estimates["age"]]
        assert np.sqrt(np.mean(errors[5:] ** 2)) < 0.003
        assert one.ages(EventType.END_OF_LIFE) == [pytest.approx(cell.life_cycles, rel=0.08)]
        assert not one.estimates["doubtful"].any()
        assert not one.ages(EventType.LEVEL_SHIFT)


def test_the_seed_barely_matters():
    cell = noisy(CYCLES, 1 - 5e-4 * CYCLES, 0.003, 1)
    tracks = [track(cell, seed=seed)[0] for seed in range(5)]
    assert 0 < last(tracks, "health").std() < 0.25 * last(tracks, "health_sd").mean()
    assert last(tracks, "fade_rate").std() < 0.25 * last(tracks, "fade_rate_sd").mean()


def test_a_constant_series_neither_fades_nor_has_events():
    [one] = track([history(CYCLES, np.full(300, 0.95))])
    assert one.estimates["health"][-1] == pytest.approx(0.95, abs=1e-5)
    assert abs(one.estimates["fade_rate"][-1]) < 1e-6
    assert one.reported == []


def test_a_cell_first_seen_at_cycle_800_has_a_sensible_trend():
    [one] = track([history(np.array([800.0]), np.array([0.85]))])
    assert one.estimates["health"][0] == pytest.approx(0.85, abs=0.001)
    assert 1e-4 < one.estimates["fade_rate"][0] < 3e-4


def test_uncertainty_grows_across_a_gap():
    """A wild last reading is not taken in, which leaves the uncertainty of the prediction on show."""
    capacities = np.append(1 - 1e-3 * CYCLES[:10], 0.1)
    near, far = track([history(np.append(CYCLES[:10], age), capacities) for age in (11, 60)])
    assert far.estimates["health_sd"][-1] > 5 * near.estimates["health_sd"][-1]
    ages = np.append(CYCLES[:10], 60)
    [one] = track([history(ages, 1 - 1e-3 * ages)])
    assert one.estimates["health_sd"][-1] > one.estimates["health_sd"][-2]
    assert one.reported == []


def test_a_partial_discharge_is_trusted_less_and_never_ends_a_life():
    [full] = noisy(CYCLES[:60], 0.83 - 1e-4 * CYCLES[:60], 0.002, 1)
    full["capacity"][-1] -= 0.004
    partial, far_off = full.copy(), full.copy()
    partial["depth"][-1] = far_off["depth"][-1] = 0.3
    far_off["capacity"][-1] = 0.78
    pulls = [np.diff(one.estimates["health"][-2:])[0] + 1e-4 for one in track([full, partial])]
    assert abs(pulls[1]) < 0.2 * abs(pulls[0])
    assert not track([far_off])[0].ages(EventType.END_OF_LIFE)


def test_a_cell_that_is_only_ever_partly_discharged_still_reaches_its_end():
    [cell] = noisy(CYCLES, 1 - 1e-3 * CYCLES, 0.005, 1)
    cell["depth"] = 0.4
    assert track([cell])[0].ages(EventType.END_OF_LIFE) == [pytest.approx(200, abs=12)]


@pytest.mark.parametrize("miss", [-0.03, -0.004, 0.002, 0.02])
def test_a_step_equals_three_kalman_filters_merged_with_plain_matrices(miss):
    root = np.random.default_rng(1).normal(size=(3, 3)) * [[2e-3], [1e-5], [1e-3]]
    mean, covariance = np.array([0.9, 2e-4, 0.003]), root @ root.T
    noise_var, known_var, wild_var, regeneration_var = 4e-6, 1e-6, 2e-4, 6e-4
    step = np.array([[7e-4, -1e-5, 0], [-1e-5, 4e-7, 0], [0, 0, 0]])
    kinds = [(1, 0, 0), (0.02, 0, wild_var), (0.3, step + np.diag([0, 0, regeneration_var]), 0)]
    cloud = particles.Cloud(particles.start()[None])
    cloud.values[particles.MEANS] = mean[:, None]
    cloud.values[particles.COVARIANCES] = covariance[PAIRS][:, None]
    cloud.values[particles.NOISE_VAR] = noise_var
    cloud.values[particles.ROUGHNESS] = [[2], [0.5]]
    gap, time_scale = 5.0, 530.0
    cloud.predict([particles.transition(gap, time_scale, noise_var)])

    transition = np.array([[1, -gap, 0], [0, 1, 0], [0, 0, np.exp(-gap / particles.RECOVERY_TIME)]])
    fade_change = 2 * (mean[1] ** 2 + (particles.TYPICAL_LOSS / time_scale) ** 2) * gap / time_scale
    mean, covariance = transition @ mean, transition @ covariance @ transition.T
    covariance[:2, :2] += fade_change * np.array([[gap**2 / 3, -gap / 2], [-gap / 2, 1]])
    covariance[0, 0] += 0.5 * particles.WANDER_PER_READING * noise_var
    covariance[2, 2] += (particles.RECOVERY_UNEVENNESS * mean[2]) ** 2
    np.testing.assert_allclose(cloud.values[particles.COVARIANCES, 0], covariance[PAIRS], rtol=1e-9)

    added = known_var + np.array([0, wild_var, step[0, 0] + regeneration_var])
    jumps = step[0, 0], step[0, 1], step[1, 1], regeneration_var
    update.update(cloud, [(*(kind[0] for kind in kinds), *added, *jumps, 0, 0, 0, mean[0] + mean[2] + miss, 0)])
    sensor, weights, means, squares = np.array([1, 0, 1]), [], [], []
    for chance, added, extra_noise in kinds:
        prior = covariance + added
        variance = sensor @ prior @ sensor + noise_var + known_var + extra_noise
        gain = prior @ sensor / variance
        weights.append(chance * np.exp(-(miss**2) / variance / 2) / np.sqrt(variance))
        means.append(gain * miss)
        squares.append(prior - np.outer(gain, gain) * (variance - miss**2))
    change = np.average(means, axis=0, weights=weights)
    merged = np.average(squares, axis=0, weights=weights) - np.outer(change, change)
    np.testing.assert_allclose(cloud.values[particles.MEANS, 0], mean + change, rtol=1e-9)
    np.testing.assert_allclose(cloud.values[particles.COVARIANCES, 0], merged[PAIRS], rtol=1e-7)
