"""Pools the reversible effect over a cohort, when a cell is reported, so that learning replays no cell.

Cells' coefficients are taken to be drawn from N(μ, T), and cell i's readings give the likelihood Λᵢ, ηᵢ of
`reversible`. Its posterior is then N(mᵢ, Σᵢ), with Σᵢ = (Λᵢ + T⁻¹)⁻¹ and mᵢ = Σᵢ (ηᵢ + T⁻¹ μ). Empirical Bayes finds
μ and a diagonal T by turns: μ by generalised least squares under the tracker's own prior N(0, T₀), and T as the mean of
(mᵢ - μ)² + Σᵢ. A cell's prior is then N(μ, T), widened by the doubt of μ, so a small cohort stays near T₀.
"""

from collections.abc import Sequence

import numpy as np

from app.prognostics.records import Floats, Records
from app.prognostics.tracking.reversible import CALENDAR, LEAST_CYCLE_DAYS, PRIOR_SDS, TEMPERATURE

CAUSES = (TEMPERATURE, CALENDAR)
ROUNDS = 30
LEAST_INFORMATION = 0.1  # over the prior's, or the cell has seen too little change in temperature to count
SPREAD_SHARE = 0.3  # of the tracker's prior: how much cells of one cohort are first taken to differ
LEAST_CYCLE_CHI_SQUARED = 14.0  # a cohort without a yearly cycle passes it once in a thousand
CAUSE, INFORMATION, VECTOR = 0, slice(1, 4), slice(4, 6)  # the columns of evidence


def evidence(states: Records) -> Floats:
    """What each cell's readings say of its coefficients, (cells, 6): the cause, Λ₁₁, Λ₁₂, Λ₂₂, η₁ and η₂."""
    effect, noise_var = states["cell"]["reversible"], states["cell"]["own"]["noise_variance"]
    too_short = (effect["cause"] == CALENDAR) & ~(effect["last_day"] - effect["first_day"] >= LEAST_CYCLE_DAYS)
    vector = effect["information_vector"]
    sums = effect["information_11"], effect["information_12"], effect["information_22"], vector.real, vector.imag
    return np.column_stack([np.where(too_short, 0, effect["cause"]), *(one / noise_var for one in sums)])


def cohort_prior(cells: Sequence[Floats | None] | Floats) -> Floats:
    """From rows of `evidence`, (causes, 2, 2): for each cause the means μ, then the variances T. NaN if none tells."""
    rows = np.array([row for row in cells if row is not None]).reshape(-1, VECTOR.stop)
    prior = np.full((len(CAUSES), 2, 2), np.nan)
    for index, cause in enumerate(CAUSES):
        widest = np.square(PRIOR_SDS[cause])
        telling = rows[(rows[:, CAUSE] == cause) & (rows[:, INFORMATION.start] * widest[0] > LEAST_INFORMATION)]
        if len(telling) < 2:
            continue
        variance = widest
        for _ in range(ROUNDS):
            mean, mean_covariance = _cohort_mean(telling, variance, widest)
            means, covariances = _posterior(telling, mean, variance)
            spread = (means - mean[:, None]) ** 2 + covariances[::2]
            variance = (spread.sum(axis=1) + widest * SPREAD_SHARE**2) / (len(telling) + 1)
        shown = (mean**2 / (mean_covariance.diagonal() + variance / len(telling))).sum() > LEAST_CYCLE_CHI_SQUARED
        if cause == TEMPERATURE or shown:
            prior[index] = mean, variance + mean_covariance.diagonal()
    return prior


def _cohort_mean(rows: Floats, variance: Floats, widest: Floats) -> tuple[Floats, Floats]:
    """The posterior of μ: precision T₀⁻¹ + Σ (T⁻¹ - T⁻¹ Σᵢ T⁻¹), and information vector Σ T⁻¹ Σᵢ ηᵢ."""
    means, covariances = _posterior(rows, np.zeros(2), variance)
    total = covariances.sum(axis=1)[[0, 1, 1, 2]].reshape(2, 2)
    covariance = np.linalg.inv(np.diag(len(rows) / variance + 1 / widest) - total / np.outer(variance, variance))
    return covariance @ (means.sum(axis=1) / variance), covariance.astype(float)


def condition(estimates: Records, states: Records, prior: Floats) -> Records:
    """The estimates as they would be under the cohort's prior: x - V (m - b), with V Σ Vᵀ added to the variances."""
    if np.isnan(prior).all():
        return estimates
    rows, conditioned = evidence(states), estimates.copy()
    for cause, (mean, variance) in zip(CAUSES, prior, strict=True):
        cells = np.flatnonzero((rows[:, CAUSE] == cause) & (estimates["trusted"] > 0))
        if np.isnan(mean[0]) or not cells.size:
            continue
        effect, trend = states["cell"]["reversible"][cells], states["cell"]["trend"][cells]
        means, (first, both, second) = _posterior(rows[cells], mean, variance)
        change = means - [effect["coefficients"].real, effect["coefficients"].imag]
        for name, sensitivity in (("health", effect["health_sensitivity"]), ("fade_rate", effect["fade_sensitivity"])):
            one, other = sensitivity.real, sensitivity.imag
            conditioned[name][cells] -= one * change[0] + other * change[1]
            added = np.abs(first * one**2 + 2 * both * one * other + second * other**2)
            conditioned[f"{name}_sd"][cells] = np.sqrt(trend[f"{name}_sd"] ** 2 + added)
        conditioned["fade_rate"][cells] *= np.exp(
            (conditioned["health"] - estimates["health"])[cells] / effect["level"]
        )
        if cause == TEMPERATURE:
            conditioned["temperature_slope"][cells] = means[0]
    conditioned["health"] = np.maximum(conditioned["health"], 0.0)
    return conditioned


def _posterior(rows: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Each cell's means (2, cells), and its Σ₁₁, Σ₁₂ and Σ₂₂ (3, cells)."""
    first, both, second = rows[:, INFORMATION].T
    first, second = first + 1 / variance[0], second + 1 / variance[1]
    covariances = np.array([second, -both, first]) / np.maximum(first * second - both**2, 1e-12 * first * second)
    vector = (rows[:, VECTOR] + mean / variance).T
    return covariances[:2] * vector[0] + covariances[1:] * vector[1], covariances
