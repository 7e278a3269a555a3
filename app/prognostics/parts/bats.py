"""Bat moves: poor particles fly towards the likeliest one, in place of resampling (Wu 2019, eqs. 11 to 17)."""

from dataclasses import dataclass
from math import exp

import numpy as np

from app.prognostics.method import parameter
from app.prognostics.parts.cloud import Cloud
from app.prognostics.parts.draws import Draws
from app.prognostics.parts.updates import Measure
from app.prognostics.records import Floats


@dataclass(frozen=True)
class Bats:
    """Wu gives none of these a value. Loudness, pulse rate and their changes are customary ones."""

    bat_rounds: int = parameter(3, "The most rounds of moves at each reading. 0 moves no particle.", ge=0, le=20)
    bat_frequency: float = parameter(1.0, "The highest frequency; the lowest is 0.", ge=0, le=2)
    bat_loudness: float = parameter(0.9, "The first chance that a better place is taken, A.", ge=0, le=1)
    bat_quietening: float = parameter(0.9, "Multiplies the loudness after each move, alpha.", ge=0, le=1)
    bat_pulse_rate: float = parameter(0.9, "The first chance of flying, not searching near the best, r.", ge=0, le=1)
    bat_pulse_growth: float = parameter(0.9, "How fast the pulse rate recovers after a move, gamma.", ge=0, le=10)
    # With none, all the bats would end on one point.
    bat_tolerance: float = parameter(2.5, "Particles this many noise deviations from the reading stay.", ge=0, le=10)

    def update(
        self, cloud: Cloud, readings: Floats, noise_sd: Floats, draws: Draws, measure: Measure | None = None
    ) -> Cloud:
        """Weights start afresh. Carried on by eq. 10, they all end on one particle, and the interval has no width."""
        return Cloud.even(self._flown(cloud.particles, readings, noise_sd, draws, measure)).weighed(readings, noise_sd)

    def _flown(
        self, positions: Floats, readings: Floats, noise_sd: Floats, draws: Draws, measure: Measure | None
    ) -> Floats:
        cells, states, count = positions.shape
        velocities = np.zeros_like(positions)
        loudness = np.full((cells, count), self.bat_loudness, float)
        pulse_rate = np.full((cells, count), self.bat_pulse_rate, float)
        spread = positions.std(axis=-1, keepdims=True)
        for turn in range(1, self.bat_rounds + 1):
            misses = np.abs(positions[:, 0] - readings[:, None])
            poor = misses > self.bat_tolerance * noise_sd[:, None]
            if not poor.any():
                break
            best = positions[np.arange(cells), :, misses.argmin(axis=-1)][..., None]
            frequency, pulse, hearing = draws.uniform(f"bat {turn}", 3, count).swapaxes(0, 1)
            velocities += (best - positions) * (self.bat_frequency * frequency[:, None])
            reach = spread * loudness.mean(axis=-1)[:, None, None]
            nearby = best + reach * draws.normal(f"bat walk {turn}", states, count)
            trials = np.where((pulse < pulse_rate)[:, None], positions + velocities, nearby)
            if measure:
                measure(trials)
            accepted = poor & (hearing < loudness) & (np.abs(trials[:, 0] - readings[:, None]) < misses)
            positions = np.where(accepted[:, None], trials, positions)
            loudness[accepted] *= self.bat_quietening
            pulse_rate[accepted] = self.bat_pulse_rate * (1 - exp(-self.bat_pulse_growth * turn))
        return positions
