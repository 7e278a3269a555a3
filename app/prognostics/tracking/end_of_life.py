"""End of life: a lasting fall to the threshold.

Precise readings decide it themselves, and it is dated to where their five-point median crosses. Where they are noisy
or move in steps, a run of them lies low long before the cell does, so underlying health decides.
"""

from math import isnan
from statistics import median

from app.prognostics.records import Event, EventType
from app.prognostics.tracking import outliers, repeats, reversible
from app.prognostics.tracking.cell import RECENT, Cell, End, Reading
from app.prognostics.tracking.jumps import LONGEST_WATCH
from app.prognostics.tracking.kinds import QUIET_NOISE

LEAST_READINGS = 3
# A death is overturned only this far above the threshold, so that a cell hovering there does not flap.
LEAST_MARGIN, MARGIN_SDS = 0.01, 3.0
NOISY_FALLS = 2.0  # noise of fewer falls between readings cannot move the crossing by more than a reading or two
# How far under the threshold a noisy cell's health must be. Set so that slowing fleets do not end early.
SDS_PER_SHARE_OF_LIFE, MOST_SDS, EARLY_SDS = 8.0, 1.25, 10.0  # the last is over the count of readings
# However quiet the cell, a reading a few times this far off still continues its trend.
LEAST_INNOVATION_SD = 0.003
# A fall between two readings is abrupt beyond a jump plus the steepest fade in the public fleets.
STEEPEST_FADE_RATE, LARGEST_FALL = 0.005, 0.4


def detect(cell: Cell, reading: Reading, threshold: float) -> None:
    alive = isnan(cell.end.age)
    if alive and reading.capacity > threshold and cell.trend.health > threshold:
        return
    noise_sd = cell.noise_variance**0.5
    noisy = noise_sd > max(QUIET_NOISE, NOISY_FALLS * reading.expected_fall) or repeats.is_stepped(cell)
    margin = max(LEAST_MARGIN, MARGIN_SDS * (cell.trend.health_sd if noisy else noise_sd))
    if not alive:
        _review(cell, reading, threshold, margin, noisy=noisy)
        return
    never_above = len(cell.ages) < RECENT and max(cell.capacities) <= threshold
    threshold -= reversible.cold_allowance(cell)
    if run := cell.outlier_run:
        ended = outliers.lasted(cell) and max(cell.capacities[-min(run, 5) :]) <= threshold
    elif cell.trusted < LEAST_READINGS:
        ended = False
    elif noisy:
        ended = _health_has_ended(cell, reading, threshold)
    else:
        ended = reading.capacity <= threshold and _readings_have_ended(cell, reading, threshold, margin)
    if ended:
        _declare(cell, reading, threshold, noisy=noisy, never_above=never_above)


def _health_has_ended(cell: Cell, reading: Reading, threshold: float) -> bool:
    """Health must lie further under the threshold where its error is a larger share of life, or rests on little."""
    trend = cell.trend
    share_of_life = trend.health_sd / max(trend.fade_rate * reading.time_scale, trend.health_sd)
    sds = max(min(SDS_PER_SHARE_OF_LIFE * share_of_life, MOST_SDS), EARLY_SDS / cell.trusted)
    return trend.health + sds * trend.health_sd <= threshold


def _readings_have_ended(cell: Cell, reading: Reading, threshold: float, margin: float) -> bool:
    """The latest reading is under the threshold. Is that the end?"""
    height = cell.trend.health + cell.trend.recoverable - threshold
    sd = max(reading.innovation_sd, LEAST_INNOVATION_SD)
    on_trend = reading.moved or reading.innovation > -3 * sd - 2 * reading.expected_fall
    # Sparse readings cannot wait for a median of five.
    twice_under = cell.capacities[-2] <= threshold and reading.gap >= outliers.LONG_WAIT
    lasting = height <= margin / 3 and median(cell.capacities[-5:]) <= threshold
    return (on_trend and height <= sd / 2) or twice_under or lasting


def _declare(cell: Cell, reading: Reading, threshold: float, *, noisy: bool, never_above: bool) -> None:
    """Date the end, and say why if it is doubtful."""
    ages, capacities = cell.ages[-LONGEST_WATCH:], cell.capacities[-LONGEST_WATCH:].tolist()
    padded = capacities[:1] * 2 + capacities + capacities[-1:] * 2
    smooth = [median(padded[index : index + 5]) for index in range(len(ages))]
    crossing = next((index for index in range(1, len(ages)) if smooth[index] <= threshold < smooth[index - 1]), 0)
    age, detail = ages[0], None
    if crossing:
        gap, fall = ages[crossing] - ages[crossing - 1], smooth[crossing - 1] - smooth[crossing]
        age = ages[crossing - 1] + gap * (smooth[crossing - 1] - threshold) / fall
        jump = max(outliers.LEAST_JUMP, MARGIN_SDS * cell.noise_variance**0.5)
        held = 1 + 3 * cell.repeats.mean_count  # readings whose fall a repeated value may show at once
        if fall > min(jump + STEEPEST_FADE_RATE * gap * held, LARGEST_FALL):
            detail = "Capacity fell abruptly; check the measurement."
    if never_above or (not crossing and len(cell.ages) <= LONGEST_WATCH):
        detail = "The cell was under the threshold from its first readings."
    if cell.outlier_run:
        detail = "The readings are erratic; check the measurement."
    if noisy and not (detail or crossing):
        overdue = (threshold - cell.trend.health) / max(cell.trend.fade_rate, 1e-12)
        age = max(reading.age - overdue, ages[0])
    cell.end = End(age, noisy or median(capacities[-5:]) <= threshold, detail is not None)
    reading.events.append(Event(EventType.END_OF_LIFE, age, detail=detail))


def _review(cell: Cell, reading: Reading, threshold: float, margin: float, *, noisy: bool) -> None:
    """Retract a death that the readings since have overturned."""
    end, latest = cell.end, cell.capacities[-5:]
    end.lasting = end.lasting or median(latest) <= threshold
    # A doubtful death is given up more easily, and so is one that rested on a single reading.
    clear_of = threshold + (margin / 4 if end.doubtful else margin)
    recovered = cell.trend.health > clear_of and (noisy or min(latest[-2:]) > clear_of)
    never_lasted = not end.lasting and min(latest[-3:]) > threshold + 0.6 * margin
    if (recovered or never_lasted) and not cell.outlier_run:
        reading.events.append(Event(EventType.END_OF_LIFE, end.age, retracted=True))
        cell.end = End()
