"""A Rao-Blackwellised particle filter (Doucet, de Freitas, Murphy and Russell 2000) over a cell's trend.

The state is x = (health, fade rate, recoverable capacity). Over a gap g in age, and at a reading y,

    x' = F x + w,   F = [[1, -g, 0], [0, 1, 0], [0, 0, exp(-g / RECOVERY_TIME)]],   w ~ N(0, Q)
    y  = H x + v,   H = [1, 0, 1]

Q and the variance of v are unknown, so each particle is a guess at them: its agility (how fast the fade rate
changes), its wander (how far health strays from the trend) and its noise. Given that guess, x has the mean and
covariance of a Kalman filter and needs no sampling. That is why a few dozen particles are enough.

Arrays are (rows, cells * PARTICLES). On so few numbers NumPy's cost is by the call, and broadcasting costs as much
as four calls. So operands are given one shape with `take` and `repeat`, and linear steps are one matrix product for
each cell, whose result does not depend on the batch.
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
HEALTH_SQUARE, FADE_SQUARE, RECOVERABLE_SQUARE, AGILE_FADE_SQUARE = 16, 17, 18, 19
SQUARES, ALL_ROWS = slice(16, 19), 20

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

# Each row of x' = F x and P' = F P Fᵀ + Q is a weighted sum of these rows. `transition` gives the weights.
_SOURCES = {
    HEALTH: (HEALTH, FADE),
    FADE: (FADE,),
    RECOVERABLE: (RECOVERABLE,),
    HEALTH_VAR: (HEALTH_VAR, HEALTH_FADE, FADE_VAR, AGILE_FADE_SQUARE, AGILITY, WANDER),
    HEALTH_FADE: (HEALTH_FADE, FADE_VAR, AGILE_FADE_SQUARE, AGILITY),
    FADE_VAR: (FADE_VAR, AGILE_FADE_SQUARE, AGILITY),
    RECOVERABLE_VAR: (RECOVERABLE_VAR, RECOVERABLE_SQUARE),
    HEALTH_RECOVERABLE: (HEALTH_RECOVERABLE, FADE_RECOVERABLE),
    FADE_RECOVERABLE: (FADE_RECOVERABLE,),
}
_TRANSITION_PLACES = np.array([row * ALL_ROWS + source for row, sources in _SOURCES.items() for source in sources])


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
    """One cell's weights for `Cloud.predict`, a line for each row of `_SOURCES`.

    The fade rate f is a random walk whose variance over the gap is q = agility (f² + (TYPICAL_LOSS / t)²) g / t,
    where t is the time scale. Health is its integral, so Q holds q [[g² / 3, -g / 2], [-g / 2, 1]].
    """
    share, ageing, kept = gap / time_scale, gap if gap > STUCK_GAP else 1.0, decay(gap)
    by_reading, by_age = WANDER_PER_READING * noise_var, WANDER_PER_DOUBLING * ageing / time_scale
    least, wander = (TYPICAL_LOSS / time_scale) ** 2, by_reading if by_reading < by_age else by_age
    health_share, cross_share = share * gap * gap / 3, share * gap / -2
    return (
        1.0, -gap,
        1.0,
        kept,
        1.0, -2 * gap, gap * gap, health_share, health_share * least, wander,
        1.0, -gap, cross_share, cross_share * least,
        1.0, share, share * least,
        kept * kept, kept * kept * RECOVERY_UNEVENNESS**2,
        kept, -gap * kept,
        kept,
    )  # fmt: skip


def decay(gap: float) -> float:
    """The share of recoverable capacity that is left after a gap."""
    return exp(-(gap if gap > STUCK_GAP else 1.0) / RECOVERY_TIME) if gap < 30 * RECOVERY_TIME else 0.0


def per_particle(terms: Sequence[tuple[float, ...]]) -> Floats:
    """Each cell's terms, repeated for its particles: (terms, cells * PARTICLES)."""
    return np.fromiter(chain.from_iterable(terms), float).reshape(len(terms), -1).T.repeat(PARTICLES, 1)


def _summing(*groups: tuple[int, ...]) -> Floats:
    """The matrix that adds up each group of a cloud's rows."""
    return np.array([np.bincount(group, minlength=ALL_ROWS) for group in groups], float)


# H x, H P Hᵀ, and the three rows of P Hᵀ.
_OBSERVED = _summing(
    (HEALTH, RECOVERABLE),
    (HEALTH_VAR, HEALTH_RECOVERABLE, HEALTH_RECOVERABLE, RECOVERABLE_VAR),
    (HEALTH_VAR, HEALTH_RECOVERABLE),
    (HEALTH_FADE, FADE_RECOVERABLE),
    (HEALTH_RECOVERABLE, RECOVERABLE_VAR),
)

_REPORTED = _summing(
    (HEALTH,),
    (FADE,),
    (HEALTH_SQUARE, HEALTH_VAR),
    (FADE_SQUARE, FADE_VAR),
    *((row,) for row in (RECOVERABLE, NOISE_VAR, *range(GAIN.start, GAIN.stop))),
)


class Cloud:
    """The particles of a few cells, which its methods change in place."""

    def __init__(self, stored: NDArray[np.float32]) -> None:
        """`stored` is (cells, ROWS, PARTICLES)."""
        cells = len(stored)
        self.by_cell = np.zeros((ALL_ROWS, cells, PARTICLES))
        self._matrices = self.by_cell.transpose(1, 0, 2)
        self._matrices[:, :ROWS] = stored
        self.values = self.by_cell.reshape(ALL_ROWS, -1)
        self.rows, self.means, self.covariances = tuple(self.values), self.values[MEANS], self.values[COVARIANCES]
        self._kept, self._squares, self._weights = self.values[:ROWS], self.values[SQUARES], self.by_cell[WEIGHT]
        self._transitions = np.zeros((cells, len(_SOURCES), ALL_ROWS))
        self._places = (np.arange(cells)[:, None] * self._transitions[0].size + _TRANSITION_PLACES).ravel()
        # Once predicted: H x, H P Hᵀ + R, and P Hᵀ.
        observed = np.empty((len(_OBSERVED), cells, PARTICLES))
        self._observed = observed.transpose(1, 0, 2)
        self.level, self.level_var = observed[:2].reshape(2, -1)
        self.cross = observed[2:].reshape(3, -1)

    def stored(self) -> NDArray[np.float32]:
        return self._matrices[:, :ROWS].astype(np.float32)

    def _packed(self) -> Floats:
        """Each cell's rows side by side, so that BLAS sees the same strides in any batch."""
        return np.ascontiguousarray(self._matrices)

    def round(self) -> None:
        """Lose what storing would, so that it does not matter after which readings a cell was stored."""
        self._kept[...] = self._kept.astype(np.float32)

    def predict(self, transitions: Sequence[tuple[float, ...]]) -> list[list[float]]:
        """x' = F x and P' = F P Fᵀ + Q. Gives each cell's mean and mean square of the coming reading."""
        rows = self.rows
        np.square(self.means, self._squares)
        np.multiply(rows[FADE_SQUARE], rows[AGILITY], rows[AGILE_FADE_SQUARE])
        self._transitions.put(self._places, np.fromiter(chain.from_iterable(transitions), float))
        self._matrices[:, : len(_SOURCES)] = self._transitions @ self._packed()

        np.matmul(_OBSERVED, self._packed(), self._observed)
        np.add(np.abs(self.level_var), rows[NOISE_VAR], self.level_var)
        moments = np.array((self.level, self.level * self.level + self.level_var))
        expected: list[list[float]] = np.vecdot(moments.reshape(2, -1, PARTICLES), self._weights).T.tolist()
        return expected

    def reweigh(self, likelihoods: Floats) -> None:
        weight = self.rows[WEIGHT]
        weight *= likelihoods
        weight /= np.add.reduce(self._weights, 1).repeat(PARTICLES)

    def moments(self) -> list[list[float]]:
        """Each cell's means of health and fade rate, their mean squares, recoverable capacity, noise and gain."""
        np.square(self.means, self._squares)
        means: list[list[float]] = np.matvec(_REPORTED, np.matvec(self._packed(), self._weights)).tolist()
        return means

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


@lru_cache(maxsize=16)
def _draws(seed: int) -> tuple[Floats, Floats]:
    """Steps and resampling offsets, looked up by a cell's own count of moves and so alike in any batch."""
    random = np.random.default_rng(seed)
    steps = random.standard_normal((2, DRAW_PERIOD, PARTICLES))
    steps -= steps.mean(axis=-1, keepdims=True)
    return steps * LOG_SPREADS[:, None] * np.sqrt(1 - PERSISTENCE**2), random.random(DRAW_PERIOD)
