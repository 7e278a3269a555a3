"""The kinds of reading that the update weighs: how likely each is beforehand, and how large.

Wild readings give the noise its heavy tails. A jump up is a regeneration, and a jump down is a lasting step in health.
"""

from app.prognostics.tracking.cell import Cell, Reading

# Chosen with the constants of `particles`. Odds are against an ordinary reading.
WILD_ODDS, STEP_ODDS, REGENERATION_ODDS, REGENERATION_ODDS_AFTER_REST = 0.02, 0.003, 0.02, 0.5
WILD_VAR, STEP_VAR, REGENERATION_VAR = 0.01**2, 0.005**2, 0.025**2
UNUSUAL_VARIANCES = 16.0  # of the noise, added to each of those so that it stays unusual
QUIET_NOISE = 0.006  # laboratory cells have less. Noise beyond it is the gateway's, and says nothing of the cell
QUIET_VAR = QUIET_NOISE**2
# Between sparse readings a step down is mostly a bend in the trend: likelier, and larger, the faster the cell fades.
SPARSE_GAP = 0.05  # of the cell's time scale
BEND_SIZE, BEND_ODDS, MOST_BEND_ODDS = 2.5, 30.0, 0.6  # the first two are multiples of the expected fall
BEND_RATE_VARIANCE = 1.5  # over that of a bend at the very start of the gap
# Innovations that lean one way show a step that noise hid. The limit is four standard deviations of their mean.
BIAS_MEMORY, MOST_BIAS, HIDDEN_STEP_ODDS = 8.0, 1.0, 10.0

FIRST_NOISE_READINGS, NOISE_MEMORY = 3.0, 40.0  # the worth of the prior, and the most readings remembered
NEAR_OUTLIER_SDS = 8.0  # outliers within it teach the noise too, or noise far above its estimate would stay unknown
IGNORED_VARIANCE = 1e12


def terms(cell: Cell, reading: Reading, offsets: tuple[float, float, float]) -> tuple[float, ...]:
    """One cell's terms for `update.update`. `offsets` move its means first. Keeps its tallies of noise and bias."""
    known, noise_var = reading.known_variance, cell.trend.noise_sd * cell.trend.noise_sd
    score, fresh = reading.innovation / reading.innovation_sd, not (reading.faulty or cell.repeats.count)
    noise_gain = 0.0
    if fresh and cell.trusted and -NEAR_OUTLIER_SDS < score < NEAR_OUTLIER_SDS:
        worth = noise_var / (noise_var + known)
        if cell.noise_readings < NOISE_MEMORY:
            cell.noise_readings += worth
        noise_gain = worth / cell.noise_readings
    health, fade, recoverable = offsets
    capacity = reading.capacity - health - recoverable
    if reading.outlier:  # only wild, and so wild that it moves nothing
        return 0.0, 1.0, 0.0, known, IGNORED_VARIANCE, known, 0.0, 0.0, 0.0, 0.0, *offsets, capacity, noise_gain

    unusual_var = UNUSUAL_VARIANCES * (noise_var if noise_var < QUIET_VAR else QUIET_VAR)
    step_var = step_fade = fade_var = regained_var = 0.0
    if fresh and cell.noise_variance > QUIET_VAR and _leans(cell, score):
        odds, step_var = HIDDEN_STEP_ODDS, unusual_var + 4 * cell.noise_variance
    elif score > 0 and cell.noise_variance < REGENERATION_VAR / 4:
        odds = REGENERATION_ODDS_AFTER_REST if reading.rested else REGENERATION_ODDS
        regained_var = REGENERATION_VAR + unusual_var
    else:
        sparseness = reading.gap / (SPARSE_GAP * reading.time_scale) if score <= 0 else 0.0
        sparse_fall = reading.expected_fall * (sparseness if sparseness < 1 else 1.0)
        odds = STEP_ODDS + min(BEND_ODDS * (sparse_fall + reading.overdue_fall), MOST_BEND_ODDS)
        bend_var = (BEND_SIZE * sparse_fall) ** 2
        step_var = STEP_VAR + unusual_var + bend_var + reading.overdue_fall * reading.overdue_fall
        step_fade = -bend_var / reading.gap
        fade_var = -BEND_RATE_VARIANCE * step_fade / reading.gap
    return (
        1.0, WILD_ODDS, odds,
        known, known + WILD_VAR + UNUSUAL_VARIANCES * (noise_var + known), known + step_var + regained_var,
        step_var, step_fade, fade_var, regained_var,
        health, fade, recoverable, capacity, noise_gain,
    )  # fmt: skip


def _leans(cell: Cell, score: float) -> bool:
    cell.bias += (min(max(score, -2.0), 2.0) - cell.bias) / BIAS_MEMORY
    if leans := abs(cell.bias) > MOST_BIAS:
        cell.bias = 0.0
    return leans
