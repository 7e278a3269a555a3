"""A BMS's figure that moves in steps and repeats itself meanwhile, and one that has frozen."""

from dataclasses import replace
from math import isnan, nan, sqrt

from app.prognostics.records import Event, EventType
from app.prognostics.tracking.cell import Cell, Reading

FINE_STEP, WHOLE_PERCENT, LARGEST_STEP = 0.0025, 0.01, 0.05
SAME = 1e-9  # readings this close are one value
COUNT_MEMORY = 8.0  # values over which the usual count of repeats is averaged
MOST_READINGS_PER_VALUE = 20.0  # a value that stands for more says something anew: that health has not moved
STEPPED_COUNT = 0.25  # a figure whose values repeat more often than this is a BMS's own

# A value is frozen once it has been repeated this often, and this many times as often as is usual for the cell,
FROZEN_REPEATS, FROZEN_COARSE_REPEATS, FROZEN_USUAL_RUNS = 8, 16, 4.0
# and fade should have moved it by this many steps, and by this much.
FROZEN_STEPS, LEAST_FROZEN_LOSS = 3.0, 0.005
HIDDEN_RESERVE = 0.02  # a figure that stops at 100 % may have this much more to lose before it moves
SLOW_FADE_RATE = 2.5e-5  # 20 % in 8,000 cycles or 22 years; stands in where the cell has shown no rate
LEAST_FADE_RATE = SLOW_FADE_RATE / 5


def note(cell: Cell, reading: Reading) -> None:
    """Count a repeat, and add the error of rounding to what the reading is known to have."""
    repeats, change = cell.repeats, abs(reading.capacity - cell.repeats.value)
    if change < SAME:
        if not repeats.count:
            cell.before_repeats = replace(cell.trend)
        repeats.count += 1
    else:
        if repeats.count and not cell.faults:
            fall = cell.before_repeats.fade_rate * (reading.age - repeats.since)
            reading.overdue_fall = min(max(fall - step(cell), 0.0), 1.0)
        if change > 0:
            repeats.changes += 1
            if repeats.count or repeats.mean_count:
                repeats.mean_count += (repeats.count - repeats.mean_count) / min(repeats.changes, COUNT_MEMORY)
            if change < (repeats.step or LARGEST_STEP + SAME):
                repeats.step = change
        repeats.value, repeats.count, repeats.since = reading.capacity, 0, reading.age
    if repeats.count or repeats.mean_count > STEPPED_COUNT:
        reading.known_variance += step(cell) ** 2 / 12


def discount(cell: Cell) -> float:
    """The variance to add to a repeat, so that all those of one value are worth about one more reading.

    Once fade should have moved the figure, a repeat is likely to be stale, and is worth less still.
    """
    run = min(max(cell.repeats.mean_count, cell.repeats.count), MOST_READINGS_PER_VALUE)
    overdue = max(cell.trend.fade_rate * (cell.age - cell.repeats.since) - step(cell) / 2, 0.0)
    return run * (cell.noise_variance + overdue * overdue)


def step(cell: Cell) -> float:
    """The figure's resolution. Until it has moved, that is a whole percent if it stands on one."""
    percent = cell.repeats.value / WHOLE_PERCENT
    return cell.repeats.step or WHOLE_PERCENT * (abs(percent - round(percent)) < 1e-3)


def is_stepped(cell: Cell) -> bool:
    return (cell.repeats.mean_count > STEPPED_COUNT or cell.repeats.count > 2) and step(cell) > FINE_STEP


def is_frozen(cell: Cell) -> bool:
    """A cell that has ended is never frozen: it may well be out of use, and its fall must stand."""
    repeats = cell.repeats
    elapsed, coarse = cell.age - repeats.since, step(cell) > FINE_STEP
    least = max(FROZEN_COARSE_REPEATS if coarse else FROZEN_REPEATS, FROZEN_USUAL_RUNS * (repeats.mean_count + 1))
    if repeats.count < least or not isnan(cell.end.age):
        return False
    # Fade may be slowing, so it is carried on as the square root of the time that it has been seen for.
    seen = max(repeats.since - cell.knee.first_age, 0.0)
    loss = 2 * cell.before_repeats.fade_rate * (sqrt(seen * (seen + elapsed)) - seen) if repeats.changes else 0.0
    loss = max(loss, elapsed * (LEAST_FADE_RATE if coarse and repeats.changes else SLOW_FADE_RATE))
    reserve = HIDDEN_RESERVE if coarse and abs(repeats.value - 1) < SAME else 0.0
    return loss > max(FROZEN_STEPS * step(cell), LEAST_FROZEN_LOSS) + reserve


def forget(cell: Cell, reading: Reading) -> None:
    """Go back to the trend as it was before the repeats, and carry it on to the reading before this one."""
    trend = cell.before_repeats
    if not cell.repeats.changes or trend.fade_rate < LEAST_FADE_RATE:
        trend = replace(trend, fade_rate=SLOW_FADE_RATE, fade_rate_sd=SLOW_FADE_RATE)
    cell.trend, reading.moved = trend.after(cell.age - cell.repeats.since), True
    cell.jump.readings = cell.outlier_run = 0
    if cell.last_shift_age >= cell.repeats.since:  # the jump was to the frozen value
        reading.events.append(Event(EventType.LEVEL_SHIFT, cell.last_shift_age, retracted=True))
        cell.shift -= cell.last_shift
        cell.last_shift, cell.last_shift_age = 0.0, nan
