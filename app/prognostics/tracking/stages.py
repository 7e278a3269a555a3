"""What happens to one cell at a reading: before its particles predict, before they are updated, and after."""

from math import isnan, nan, sqrt
from statistics import median

from app.prognostics.tracking import (
    end_of_life,
    faults,
    jumps,
    kinds,
    knee,
    outliers,
    particles,
    regeneration,
    repeats,
    reversible,
    two_levels,
)
from app.prognostics.tracking.cell import RECENT, Cell, Reading, Trend

YOUTH = 30.0  # added to age, so that a new cell's time scale is not zero
FIRST_HEALTH_SD = 0.2  # wide enough to say nothing
FIRST_FADE_RATE_SD = 0.003  # of a new cell; the public fleets' early rates lie within a few times this
FIELD_FADE_RATE_SD = 0.0005  # the same where a sender states a gateway's noise; 20 % in 400 cycles
SHORT_LIFE = 300.0  # a cell first seen after this age has shown that it fades slowly
SHALLOW_DISCHARGE_SD = 0.03  # error of scaling up a discharge, as its depth nears zero; a judgement, not a fit
KNOWN_MEMORY = 10.0  # readings over which the known error is averaged
# Limits that keep the state finite in single precision.
LARGEST_CAPACITY, LEAST_GAP, LARGEST_GAP = 10.0, 1e-6, 1e5
LEAST_VARIANCE = 1e-12
_RECENT_BITS = 2**RECENT - 1


def receive(cell: Cell, observation: list[float], threshold: float) -> Reading:
    """Screen one OBSERVATION. If the reading comes back `moved`, the particles must start from the cell's trend."""
    age, capacity, depth, rest_hours, temperature_c, calendar_day, uncertainty = observation
    if not 0 < capacity < LARGEST_CAPACITY:
        capacity = LARGEST_CAPACITY if capacity > 0 else 0.0
    gap = age - cell.age if cell.trusted else LEAST_GAP
    if not LEAST_GAP <= gap <= LARGEST_GAP:
        gap = LARGEST_GAP if gap > LEAST_GAP else LEAST_GAP
    known_sd = min(uncertainty, 1.0) if uncertainty > 0 else SHALLOW_DISCHARGE_SD * (1 - depth)
    fall = gap * cell.trend.fade_rate
    if not 0 <= fall <= 1:
        fall = float(fall > 1)
    reading = Reading(
        age, gap, abs(age) + YOUTH, fall, capacity, known_sd * known_sd, rest_hours > 0, temperature_c, calendar_day, []
    )
    faults.screen(cell, reading, threshold)
    if not cell.trusted:
        new_cell_sd = FIELD_FADE_RATE_SD if uncertainty > kinds.QUIET_NOISE else FIRST_FADE_RATE_SD
        cell.trend, reading.moved = _prior(abs(age), capacity, new_cell_sd), True
    elif cell.readings == 1 and gap < 1 and not uncertainty > kinds.QUIET_NOISE:
        # Several readings to a unit of age, as in a cohort counted in days, allow faster fade to a unit.
        cell.trend.fade_rate_sd /= max(gap, 0.1)
        cell.trend.noise_sd, reading.moved = 0.0, True
    cell.age = age
    cell.readings += 1
    return reading


def _prior(age: float, capacity: float, new_cell_sd: float) -> Trend:
    """A cell first seen late in life is taken to fade about as fast as it did to get there."""
    fade_rate = min(max(1 - capacity, particles.TYPICAL_LOSS), 0.5) / (age + SHORT_LIFE)
    return Trend(capacity, fade_rate, 0.0, FIRST_HEALTH_SD, new_cell_sd * SHORT_LIFE / (3 * age + SHORT_LIFE))


def compare(cell: Cell, reading: Reading, mean: float, mean_square: float) -> tuple[float, ...]:
    """Set the reading against what the particles expect. Gives the terms of their update."""
    reading.moved = False
    if not reading.faulty and reading.known_variance != cell.known_variance:
        cell.known_variance += (reading.known_variance - cell.known_variance) / min(cell.trusted + 1, KNOWN_MEMORY)
    cell.trend.noise_sd = cell.trend.noise_sd or sqrt(cell.noise_variance)
    if cell.reversible.cause or not (isnan(reading.calendar_day) and isnan(reading.temperature_c)):
        reversible.correct(cell, reading, min(max(mean, faults.NEAR_ZERO), LARGEST_CAPACITY))
    variance = abs(mean_square - mean * mean) + LEAST_VARIANCE + reading.known_variance
    reading.expected, reading.innovation = mean, reading.capacity - mean
    reading.innovation_sd = sqrt(variance + reading.coefficient_variance)
    if cell.faults & two_levels.TWO_LEVELS and not reading.faulty:
        two_levels.screen(cell, reading)
    reading.outlier = reading.faulty or outliers.is_outlier(cell, reading)
    if not reading.faulty:
        _remember(cell, reading)
        jumps.watch(cell, reading)
    if cell.repeats.count:
        discount = repeats.discount(cell)
        reading.known_variance += discount
        reading.innovation_sd = sqrt(reading.innovation_sd**2 + discount)
    learns = reading.regressors and not reading.outlier
    return kinds.terms(cell, reading, reversible.learn(cell, reading) if learns else (0.0, 0.0, 0.0))


def _remember(cell: Cell, reading: Reading) -> None:
    if len(cell.ages) == RECENT:
        del cell.ages[0], cell.capacities[0]
    cell.ages.append(reading.age)
    cell.capacities.append(reading.capacity)
    cell.outliers = (cell.outliers << 1 | reading.outlier) & _RECENT_BITS
    cell.regenerations = cell.regenerations << 1 & _RECENT_BITS
    cell.outlier_run = cell.outlier_run + 1 if reading.outlier else 0


def judge(cell: Cell, reading: Reading, moments: list[float], threshold: float) -> None:
    """Take the particles' new moments, and decide what happened."""
    health, fade_rate, health_square, fade_square, recoverable, noise_var, *gain = moments
    health_before = cell.trend.health
    health_sd, fade_rate_sd = sqrt(abs(health_square - health * health)), sqrt(abs(fade_square - fade_rate * fade_rate))
    cell.trend = Trend(health, fade_rate, recoverable, health_sd, fade_rate_sd, sqrt(noise_var))
    if reading.regressors:
        reversible.follow_gain(cell, reading, *gain)
    if not reading.faulty:
        cell.trusted += not reading.outlier
        cell.capacities[-1] = reading.capacity
        if cell.jump.readings:
            jumps.settle(cell, reading)
        if not cell.faults & two_levels.TWO_LEVELS:
            two_levels.detect(cell, reading)
        regeneration.detect(cell, reading)
    cell.noise_variance = cell.trend.noise_sd**2 + cell.known_variance
    regeneration.hold_health(cell, reading, health_before)
    if not reading.faulty:
        knee.detect(cell, reading)
        end_of_life.detect(cell, reading, threshold)


def estimate(cell: Cell) -> tuple[float, ...]:
    """The members of an ESTIMATE."""
    trend, effect = cell.trend, cell.reversible
    health, shift = trend.health, cell.shift
    if cell.outlier_run and outliers.lasted(cell):
        # The filter waits for the readings to come back. Meanwhile show what they say, as a passing shift.
        health = median(cell.capacities[-3:])
        shift += health - trend.health
    if not 0 <= health <= LARGEST_CAPACITY:
        health = LARGEST_CAPACITY if health > 0 else 0.0
    health_sd, fade_rate_sd = reversible.reported_sds(cell) if effect.cause else (trend.health_sd, trend.fade_rate_sd)
    slope = effect.coefficients.real if effect.cause == reversible.TEMPERATURE else nan
    return (
        cell.age, cell.readings, cell.trusted, health, health_sd, trend.fade_rate,
        fade_rate_sd, trend.recoverable, sqrt(cell.noise_variance), shift, slope, cell.faults, cell.rise.regenerating,
        cell.end.age, cell.end.doubtful,
    )  # fmt: skip
