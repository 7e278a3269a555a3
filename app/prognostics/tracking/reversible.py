"""The reversible effect of temperature on a reading, or of the time of year where there are only dates.

The effect multiplies a reading by exp(φᵀβ), where φ is a pair of basis functions, of temperature or of the date, and
β a pair of coefficients to be learned. The particles filter y exp(-φᵀb), for the coefficients b in use. What is left
is near Xᵀ(β - b), with X = φ H x, and the two-stage Kalman filter (Friedland 1969) deals with that. The filter is
linear, so under β its means would be x - V (β - b), where the sensitivity V is what the same filter makes of X:

    V⁻ = F V,    u = X - H V⁻,    V = V⁻ + K u

The innovation would be e - uᵀ(β - b). So β is a regression of the innovations on u, whose normal equations are

    Λ += u uᵀ / S,    η += u (e + uᵀb) / S

Under a prior N(0, T), β is N(Σ η, Σ) with Σ = (Λ + T⁻¹)⁻¹. Λ and η hold no prior, so `pooling` can swap it for the
cohort's later on. A pair is kept as one complex number, which Python adds and scales in one step.
"""

from cmath import rect
from math import exp, expm1, isnan, log, sqrt, tau

from app.prognostics.tracking import particles
from app.prognostics.tracking.cell import Cell, Reading, Reversible

NOTHING, TEMPERATURE, CALENDAR = range(3)  # what the effect is put down to

REFERENCE_C = 25.0
COLDEST_C, HOTTEST_C = -39.0, 80.0  # beyond these a thermometer is broken; -40 is what an open one reads
SATURATION_K = 40.0  # capacity levels off in the warm. The second basis function lets the curve be straighter, or less
# Prior standard deviations. Slopes run from 0.1 % a kelvin in cooled packs to 0.8 % in LFP datasheets.
PRIOR_SDS = {TEMPERATURE: (0.003, 0.002), CALENDAR: (0.025, 0.025)}
YEAR_DAYS = 365.2422
LEAST_CYCLE_DAYS = 270.0  # over fewer, a yearly cycle cannot be told from a bend in the trend
STALE_DAYS = 60.0  # so long without a temperature, and the calendar takes over
STALE_SD_K = 5.0  # of the latest temperature, as a guess at one that is missing
TAIL_DEGREES = 5.0  # of the Student's t that weighs each innovation in the regression


def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


def correct(cell: Cell, reading: Reading, level: float) -> None:
    """Take the effect out of the reading, as far as it is known."""
    _find_basis(cell, reading, level)
    effect = cell.reversible
    if not effect.cause:
        return
    # V follows the level, or fade itself would look like a change in X and teach a slope at constant temperature.
    regressors, scale, effect.level = effect.basis * level, level / effect.level, level
    effect.fade_sensitivity *= scale
    effect.health_sensitivity = effect.health_sensitivity * scale - reading.gap * effect.fade_sensitivity
    effect.recoverable_sensitivity *= scale * particles.decay(reading.gap)
    if not cell.trusted:
        effect.health_sensitivity, effect.fade_sensitivity = regressors, 0j
    reading.regressors = regressors - effect.health_sensitivity - effect.recoverable_sensitivity
    reading.capacity *= exp(-min(max(dot(effect.basis, effect.coefficients), -1.0), 1.0))
    reading.coefficient_variance = variance_of(cell, reading.regressors)


def _find_basis(cell: Cell, reading: Reading, level: float) -> None:
    effect, day = cell.reversible, reading.calendar_day
    if COLDEST_C <= reading.temperature_c <= HOTTEST_C:
        above = reading.temperature_c - REFERENCE_C
        saturating = -SATURATION_K * expm1(-above / SATURATION_K)
        cause, basis = TEMPERATURE, complex(saturating, above - saturating)
    elif effect.cause == TEMPERATURE and not day - effect.last_day > STALE_DAYS:
        reading.known_variance += (STALE_SD_K * effect.coefficients.real) ** 2
        return
    elif isnan(day):
        return
    else:
        cause, basis = CALENDAR, rect(1, tau * day / YEAR_DAYS)
    if cause != effect.cause:
        # What was learned of one cause says nothing of the other. The jump that this may leave is judged as any other.
        cell.reversible = effect = Reversible(cause, day, level=level, health_sensitivity=basis * level)
    effect.basis, effect.last_day = basis, day


def learn(cell: Cell, reading: Reading) -> tuple[float, float, float]:
    """Add the reading to the regression. Corrects it anew, and gives how far that moves the filter's three means."""
    effect, regressors = cell.reversible, reading.regressors
    variance = reading.innovation_sd**2
    weight = min((TAIL_DEGREES + 1) / (TAIL_DEGREES + reading.innovation**2 / variance), 1.0)
    # Kept in units of the noise, so that readings taken while it was still unknown are not over-trusted for good.
    weighted = regressors * (weight * cell.noise_variance / max(variance - reading.coefficient_variance, 1e-12))
    effect.information_11 += weighted.real * regressors.real
    effect.information_12 += weighted.real * regressors.imag
    effect.information_22 += weighted.imag * regressors.imag
    effect.information_vector += weighted * (reading.innovation + dot(regressors, effect.coefficients))

    change = _adopted(cell) - effect.coefficients
    effect.coefficients += change
    health, recoverable = -dot(effect.health_sensitivity, change), -dot(effect.recoverable_sensitivity, change)
    reading.capacity += health + recoverable - dot(regressors, change)
    reading.expected += health + recoverable
    reading.innovation = reading.capacity - reading.expected
    cell.trend.health += health
    return health, cell.trend.fade_rate * health / effect.level - dot(effect.fade_sensitivity, change), recoverable


def follow_gain(cell: Cell, reading: Reading, health: float, fade: float, recoverable: float) -> None:
    """V = V⁻ + K u, for the particles' mean gain."""
    effect, regressors = cell.reversible, reading.regressors
    effect.health_sensitivity += health * regressors
    effect.fade_sensitivity += fade * regressors
    effect.recoverable_sensitivity += recoverable * regressors


def restart(cell: Cell) -> None:
    """Health has just been set from the latest readings, so it is as sensitive as they are."""
    effect = cell.reversible
    effect.health_sensitivity, effect.recoverable_sensitivity = effect.basis * effect.level, 0j


def covariance(cell: Cell) -> tuple[float, float, float]:
    """Σ₁₁, Σ₁₂ and Σ₂₂."""
    effect, noise_var = cell.reversible, cell.noise_variance
    first_sd, second_sd = PRIOR_SDS[effect.cause]
    first = effect.information_11 + noise_var / (first_sd * first_sd)
    second = effect.information_22 + noise_var / (second_sd * second_sd)
    scale = noise_var / max(first * second - effect.information_12**2, 1e-12 * first * second)
    return second * scale, -effect.information_12 * scale, first * scale


def variance_of(cell: Cell, pair: complex) -> float:
    """The posterior variance of pairᵀβ."""
    first, both, second = covariance(cell)
    return abs(first * pair.real**2 + 2 * both * pair.real * pair.imag + second * pair.imag**2)


def posterior_mean(cell: Cell) -> complex:
    first, both, second = covariance(cell)
    vector = cell.reversible.information_vector / cell.noise_variance
    return complex(first * vector.real + both * vector.imag, both * vector.real + second * vector.imag)


def _adopted(cell: Cell) -> complex:
    """The posterior mean. That of a yearly cycle is weighed by the probability that there is one."""
    effect, mean = cell.reversible, posterior_mean(cell)
    if effect.cause == TEMPERATURE:
        return mean
    if effect.last_day - effect.first_day < LEAST_CYCLE_DAYS:
        return 0j
    # Prior odds are even. The Bayes factor is the prior's density at β = 0 over the posterior's (Savage and Dickey).
    first, both, second = covariance(cell)
    volume_ratio = max(first * second - both * both, 1e-300) / PRIOR_SDS[CALENDAR][0] ** 4
    log_odds = (dot(mean, effect.information_vector) / cell.noise_variance + log(volume_ratio)) / 2
    return mean / (1 + exp(-max(log_odds, -50.0)))


def reported_sds(cell: Cell) -> tuple[float, float]:
    """Of health and fade rate, with what doubt of the coefficients adds."""
    effect, trend = cell.reversible, cell.trend
    if effect.cause == CALENDAR and effect.last_day - effect.first_day < LEAST_CYCLE_DAYS:
        return trend.health_sd, trend.fade_rate_sd
    return (
        sqrt(trend.health_sd**2 + variance_of(cell, effect.health_sensitivity)),
        sqrt(trend.fade_rate_sd**2 + variance_of(cell, effect.fade_sensitivity)),
    )


def unexplained_fade_rate(cell: Cell) -> float:
    """The fade rate, less as much of it as the weather may yet prove to have caused."""
    effect = cell.reversible
    if not effect.cause:
        return cell.trend.fade_rate
    explained = dot(effect.fade_sensitivity, posterior_mean(cell) - effect.coefficients)
    return cell.trend.fade_rate - max(explained, 0.0) - sqrt(variance_of(cell, effect.fade_sensitivity))


def cold_allowance(cell: Cell) -> float:
    """How much higher health may be at 25 °C, in a cell that has been seen too little outside the cold to tell."""
    effect = cell.reversible
    if effect.cause != TEMPERATURE or effect.health_sensitivity.real > -STALE_SD_K:
        return 0.0
    return sqrt(variance_of(cell, effect.health_sensitivity))
