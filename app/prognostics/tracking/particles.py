"""A Rao-Blackwellised particle filter (Doucet, de Freitas, Murphy and Russell 2000) over a cell's trend.

The state is x = (health, fade rate, recoverable capacity). Over a gap g in age, and at a reading y,

    x' = F x + w,   F = [[1, -g, 0], [0, 1, 0], [0, 0, exp(-g / RECOVERY_TIME)]],   w ~ N(0, Q)
    y  = H x + v,   H = [1, 0, 1]

Q and the variance of v are unknown, so each particle is a guess at them: its agility (how fast the fade rate
changes), its wander (how far health strays from the trend) and its noise. Given that guess, x has the mean and
covariance of a Kalman filter and needs no sampling. That is why a few dozen particles are enough.

Arrays are (rows, cells * PARTICLES). On so few numbers NumPy's cost is by the call, and broadcasting costs as much
as four calls, so operands are given one shape with `take` and `repeat`.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from math import exp

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Floats
from app.prognostics.resampling import offspring_counts
from app.prognostics.tracking.cell import Trend

PARTICLES = 24

# The rows of a cloud. Those from ROWS on are worked out afresh at each reading, and are not stored.
HEALTH, FADE, RECOVERABLE = 0, 1, 2
HEALTH_VAR, HEALTH_FADE, FADE_VAR, RECOVERABLE_VAR, HEALTH_RECOVERABLE, FADE_RECOVERABLE = 3, 4, 5, 6, 7, 8
NOISE_VAR, AGILITY, WANDER, WEIGHT = 9, 10, 11, 12
ROWS = 13
MEANS, COVARIANCES, ROUGHNESS, GAIN = slice(0, 3), slice(3, 9), slice(10, 12), slice(13, 16)

# Round figures near the least error in predicting capacity 2 % and 10 % of life ahead on the public fleets.
# Agility and wander multiply the variances below. Their priors are log-normal about 1.
LOG_SPREADS = np.array([[1.4], [2.0]])
TYPICAL_LOSS = 0.05  # over a cell's age so far; lets a flat cell begin to fade
WANDER_PER_READING = 0.35**2  # a variance, as a share of the noise's
WANDER_PER_DOUBLING = 0.02**2  # of age; bounds the above, since more or noisier readings do not make health wander
STUCK_GAP = 1e-3  # readings closer in age share a cycle. The counter may be stuck, so a cycle is let pass
FIRST_NOISE, FIRST_NOISE_LOG_SPREAD = 0.004, 1.1  # the particles span 0.03 % to 5 %
# NASA's cells lose what a rest gave back in about six cycles, unevenly.
RECOVERY_TIME, RECOVERY_UNEVENNESS = 6.0, 0.2

MOVE_EVERY, PERSISTENCE = 8, 0.92  # readings between moves of agility and wander, and their correlation across one
MOST_LOG_ROUGHNESS = np.array([[6.0], [1.7]])
DRAW_PERIOD = 251  # moves after which the random draws repeat; well beyond the filter's memory of them

_WITH_HEALTH = np.array([HEALTH_VAR, HEALTH_FADE, HEALTH_RECOVERABLE])
_WITH_RECOVERABLE = np.array([HEALTH_RECOVERABLE, FADE_RECOVERABLE, RECOVERABLE_VAR])
_REPORTED = np.array([HEALTH, FADE, HEALTH_VAR, FADE_VAR, RECOVERABLE, NOISE_VAR, *range(GAIN.start, GAIN.stop)])
_WEIGHTS = np.full(len(_REPORTED), WEIGHT)


def start() -> Floats:
    """One cell's particles (ROWS, PARTICLES), spread evenly over the prior by a sunflower spiral."""
    values = np.zeros((ROWS, PARTICLES))
    index = np.arange(PARTICLES)
    radius, angle = np.sqrt(-2 * np.log((index + 0.5) / PARTICLES)), index * np.pi * (3 - np.sqrt(5))
    scores = radius * np.array([np.cos(angle), np.sin(angle)])
    values[ROUGHNESS] = np.exp(np.minimum(LOG_SPREADS * scores, MOST_LOG_ROUGHNESS))
    values[NOISE_VAR] = (FIRST_NOISE * np.exp(FIRST_NOISE_LOG_SPREAD * scores[0, (index * 11 + 5) % PARTICLES])) ** 2
    values[WEIGHT] = 1 / PARTICLES
    return values


def transition(gap: float, time_scale: float, noise_var: float) -> tuple[float, ...]:
    """One cell's terms for `Cloud.predict`.

    The fade rate f is a random walk whose variance over the gap is q = agility (f² + (TYPICAL_LOSS / t)²) g / t,
    where t is the time scale. Health is its integral, so Q holds q [[g² / 3, -g / 2], [-g / 2, 1]].
    """
    share, ageing = gap / time_scale, gap if gap > STUCK_GAP else 1.0
    by_reading, by_age = WANDER_PER_READING * noise_var, WANDER_PER_DOUBLING * ageing / time_scale
    least_fade_rate, wander = TYPICAL_LOSS / time_scale, by_reading if by_reading < by_age else by_age
    return gap, decay(gap), least_fade_rate * least_fade_rate, share, gap / 2, gap * gap / 6, wander


def decay(gap: float) -> float:
    """The share of recoverable capacity that is left after a gap."""
    return exp(-(gap if gap > STUCK_GAP else 1.0) / RECOVERY_TIME) if gap < 30 * RECOVERY_TIME else 0.0


def per_particle(terms: Sequence[tuple[float, ...]]) -> Floats:
    """Each cell's terms, repeated for its particles: (terms, cells * PARTICLES)."""
    return np.fromiter(chain.from_iterable(terms), float).reshape(len(terms), -1).T.repeat(PARTICLES, 1)


class Cloud:
    """The particles of a few cells, which its methods change in place."""

    def __init__(self, stored: NDArray[np.float32]) -> None:
        """`stored` is (cells, ROWS, PARTICLES)."""
        self.by_cell = np.zeros((GAIN.stop, len(stored), PARTICLES))
        self.by_cell[:ROWS] = stored.transpose(1, 0, 2)
        self.values = self.by_cell.reshape(GAIN.stop, -1)
        self.rows = tuple(self.values)
        self.level = self.level_var = self.cross = self.values[:0]  # H x, H P Hᵀ + R and P Hᵀ, once predicted

    def stored(self) -> NDArray[np.float32]:
        return self.by_cell[:ROWS].transpose(1, 0, 2).astype(np.float32)

    def round(self) -> None:
        """Lose what storing would, so that it does not matter after which readings a cell was stored."""
        self.values[...] = self.values.astype(np.float32)

    def predict(self, transitions: Sequence[tuple[float, ...]]) -> list[list[float]]:
        """x' = F x and P' = F P Fᵀ + Q. Gives each cell's mean and mean square of the coming reading."""
        gap, kept, least_fade_squared, share, half_gap, sixth_gap_squared, wander_var = per_particle(transitions)
        health, fade, recoverable, health_var, health_fade, fade_var, recoverable_var, *others = self.rows
        health_recoverable, fade_recoverable, noise_var, agility, wander, weight, *_ = others
        fade_change = (fade * fade + least_fade_squared) * share * agility
        health -= gap * fade
        health_var -= gap * health_fade
        health_fade -= gap * fade_var + half_gap * fade_change
        # The new covariance brings g² q / 2 with it, of which Q wants only g² q / 3.
        health_var += wander_var * wander - gap * health_fade - sixth_gap_squared * fade_change
        fade_var += fade_change
        health_recoverable -= gap * fade_recoverable
        health_recoverable *= kept
        fade_recoverable *= kept
        recoverable *= kept
        recoverable_var *= kept * kept
        recoverable_var += recoverable * recoverable * RECOVERY_UNEVENNESS**2

        self.level = health + recoverable
        self.cross = self.values.take(_WITH_HEALTH, 0) + self.values.take(_WITH_RECOVERABLE, 0)
        self.level_var = np.abs(self.cross[HEALTH] + self.cross[RECOVERABLE]) + noise_var
        mean_square = self.level * self.level + self.level_var
        return _sums(np.array((self.level * weight, mean_square * weight)))

    def reweigh(self, likelihoods: Floats) -> None:
        weight = self.rows[WEIGHT]
        weight *= likelihoods
        weight /= np.add.reduce(self.by_cell[WEIGHT], 1).repeat(PARTICLES)

    def moments(self) -> list[list[float]]:
        """Each cell's means of health and fade rate, their mean squares, recoverable capacity, noise and gain."""
        terms = self.values.take(_REPORTED, 0)
        terms[2:4] += np.square(terms[:2])
        terms *= self.values.take(_WEIGHTS, 0)
        return _sums(terms)

    def place(self, cell: int, trend: Trend) -> None:
        """Move one cell's particles to a trend. They keep their roughness, and their noise unless it gives one."""
        values = self.by_cell[:, cell]
        values[MEANS] = values[COVARIANCES] = 0
        values[HEALTH], values[HEALTH_VAR] = trend.health, trend.health_sd**2
        values[FADE], values[FADE_VAR] = trend.fade_rate, trend.fade_rate_sd**2
        if trend.noise_sd:
            values[NOISE_VAR] = trend.noise_sd**2

    def resample_and_move(self, cells: list[int], moves: list[int], seed: int) -> None:
        """Resample where the effective sample size has halved; then a step of an AR(1) process in log roughness."""
        steps, offsets = _draws(seed)
        draws, values = np.array(moves) % DRAW_PERIOD, self.by_cell.take(cells, 1)
        weights = values[WEIGHT]
        depleted = (np.add.reduce(weights * weights, 1) > 2 / PARTICLES).nonzero()[0]
        if depleted.size:
            copies = offspring_counts(weights[depleted], offsets[draws[depleted], None])
            parents = (np.arange(copies.size) % PARTICLES).repeat(copies.ravel()).reshape(-1, PARTICLES)
            values[:, depleted] = values[:, depleted[:, None], parents]
            values[WEIGHT, depleted] = 1 / PARTICLES
        moved = PERSISTENCE * np.log(values[ROUGHNESS]) + steps.take(draws, 1)
        values[ROUGHNESS] = np.exp(np.minimum(moved, MOST_LOG_ROUGHNESS[:, None]))
        self.by_cell[:, cells] = values


def _sums(terms: Floats) -> list[list[float]]:
    """Over each cell's particles: (cells, terms)."""
    sums: list[list[float]] = np.add.reduce(terms.reshape(len(terms), -1, PARTICLES), 2).T.tolist()
    return sums


@lru_cache(maxsize=16)
def _draws(seed: int) -> tuple[Floats, Floats]:
    """Steps and resampling offsets, looked up by a cell's own count of moves and so alike in any batch."""
    random = np.random.default_rng(seed)
    steps = random.standard_normal((2, DRAW_PERIOD, PARTICLES))
    steps -= steps.mean(axis=-1, keepdims=True)
    return steps * LOG_SPREADS[:, None] * np.sqrt(1 - PERSISTENCE**2), random.random(DRAW_PERIOD)
