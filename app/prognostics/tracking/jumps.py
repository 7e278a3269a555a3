"""What a jump from the trend proves to be: an outlier, a level shift or a new trend.

Each verdict looks at one cell. If it applies, it sets the cell's trend, adds its events and says so.
"""

from dataclasses import replace
from itertools import pairwise
from statistics import median

from app.prognostics.records import Event, EventType
from app.prognostics.tracking import lines, outliers, repeats, reversible, two_levels
from app.prognostics.tracking.cell import RECENT, Cell, Jump, Reading
from app.prognostics.tracking.outliers import CONFIRMING_READINGS, LEAST_JUMP

LONGEST_WATCH = 9  # readings
LEAST_SHIFT = 0.042  # of health: 5 %, less the error of measuring it
SHIFT_SDS, SHIFT_FALLS = 3.5, 3.0  # a shift also stands clear of the noise, and of the usual fall between readings
SHIFT_DRIFT = 0.15  # how much of itself a shift may gain or lose while watched; NASA's regenerations lose a third
SEEN_SHARE = 0.7  # of a shift, that must show between the readings either side of it
SPIKE_REMAINDER = 0.2  # a reading later, NASA's regenerations keep a third or more
SPIKE_GAP = 2.0  # over a longer gap, a regeneration too can be gone
BACK_REMAINDER = 0.4  # with less than this left of a jump, the watch ends
SETTLED_READINGS = 5  # a trend that rests on fewer can be outvoted, and has no level to shift from


def watch(cell: Cell, reading: Reading) -> None:
    """Note the trend that a jump leaves. Call it before the filter has seen the reading."""
    jump = cell.jump
    if jump.readings:
        jump.readings += 1
    # One outlier does not end a watch; a second in a row starts its own.
    takes_over = cell.outlier_run == 2 and jump.readings > 2
    if jump.readings and not takes_over:
        return
    if reading.outlier or abs(reading.innovation) > max(LEAST_JUMP, 3 * reading.innovation_sd):
        fall = reading.expected_fall + reading.overdue_fall
        cell.jump = Jump(2 if takes_over else 1, reading.innovation, reading.innovation_sd, fall)
        health = cell.trend.health - cell.trend.fade_rate * reading.gap * (not takes_over)
        cell.before_jump = replace(cell.trend, health=health)


def settle(cell: Cell, reading: Reading) -> None:
    """Judge the jump that is being watched."""
    if _passing(cell, reading) or _level_shift(cell, reading) or _new_trend(cell, reading):
        reading.moved, cell.outlier_run = True, 0
    elif reading.outlier:
        reading.events.append(Event(EventType.OUTLIER, reading.age, reading.innovation))
    elif cell.jump.readings >= LONGEST_WATCH or _is_back(cell):
        cell.jump.readings = 0


def _departures(cell: Cell) -> list[float]:
    """How far each reading since the jump lies from the trend that it left."""
    count, before = min(cell.jump.readings, LONGEST_WATCH), cell.before_jump
    ages, capacities = cell.ages[-count:], cell.capacities[-count:]
    return [
        capacity - before.health + before.fade_rate * (age - ages[0])
        for age, capacity in zip(ages, capacities, strict=True)
    ]


def _is_back(cell: Cell) -> bool:
    return cell.jump.readings > 1 and _departures(cell)[-1] / cell.jump.size < BACK_REMAINDER


def _passing(cell: Cell, reading: Reading) -> bool:
    """A jump that the filter believed, as regeneration or as a bend, was an outlier if it is gone a reading later."""
    if cell.jump.readings != 2 or cell.outliers & 0b10:
        return False
    size, remainder = _departures(cell)
    if size > 0:
        gone = abs(remainder) < SPIKE_REMAINDER * size and cell.ages[-1] - cell.ages[-2] <= SPIKE_GAP
    else:
        gone = abs(remainder) < -BACK_REMAINDER * size and cell.trusted > SETTLED_READINGS
    if gone:
        _resume_trend(cell, 0.0)
        _retract_regenerations(cell, reading, 2)
        cell.outliers = cell.outliers & ~0b11 | 0b10
        reading.events.append(Event(EventType.OUTLIER, cell.ages[-2], size))
    return gone


def _level_shift(cell: Cell, reading: Reading) -> bool:
    """A jump that neither decays, like regeneration, nor grows, like faster fade."""
    jump, before, count = cell.jump, cell.before_jump, cell.jump.readings
    dense = reading.gap < outliers.LONG_WAIT
    like_regeneration = jump.size > 0 and cell.outlier_run < count and dense
    if count != (LONGEST_WATCH if like_regeneration else CONFIRMING_READINGS):
        return False
    trusted_since = count - (cell.outliers % 2**count).bit_count()
    if cell.trusted - trusted_since < SETTLED_READINGS or before.health <= 0:
        return False
    first_age, departures = cell.ages[-count], _departures(cell)
    early, late = median(departures[:3]), median(departures[-(count // 2 + 1) :])
    least = max(LEAST_SHIFT * min(before.health, 1), LEAST_JUMP, SHIFT_FALLS * jump.expected_fall)
    if (late if jump.size > 0 else -late) < max(least, SHIFT_SDS * jump.innovation_sd):
        return False
    drift = SHIFT_DRIFT * abs(late) + 1.5 * (before.noise_sd**2 + cell.known_variance) ** 0.5
    if abs(early - late) > drift or abs(departures[-1] - late) > 2 * drift:
        return False
    size = median(departures)
    if not _readings_stepped(cell, size):
        return False
    _resume_trend(cell, size)
    reversible.restart(cell)
    _retract_outliers(cell, reading, count)
    _retract_regenerations(cell, reading, count)
    reading.events.append(Event(EventType.LEVEL_SHIFT, first_age, size))
    two_levels.note_shift(cell, reading, first_age, size)
    return True


def _readings_stepped(cell: Cell, size: float) -> bool:
    """Whether the readings alone show the step too. A filter that was wrong of trend or noise sees steps of its own."""
    count, capacities = cell.jump.readings, cell.capacities
    before = [capacities[-1 - back] for back in range(count, len(capacities)) if not cell.outliers >> back & 1][:3]
    if not before:
        return True
    seen = median(capacities[-count:][:3]) - median(before) + 3 * cell.jump.expected_fall
    scatter = median(abs(late - early) for early, late in pairwise(capacities))
    sds = SHIFT_SDS + 2 * (RECENT / len(capacities) - 1)  # more, while the scatter rests on few readings
    rounding = repeats.step(cell) if repeats.is_stepped(cell) else 0.0
    return seen / size > SEEN_SHARE and abs(seen) > sds * max(scatter - cell.jump.expected_fall, rounding)


def _new_trend(cell: Cell, reading: Reading) -> bool:
    """Start again from a run of outliers that has lasted, or that outnumbers the readings before it."""
    run = cell.outlier_run
    if run < 2:
        return False
    count = min(run, CONFIRMING_READINGS)
    ages, capacities = cell.ages[-count:], cell.capacities[-count:]
    outvotes = cell.trusted < count and max(capacities) - min(capacities) < min(2 * LEAST_JUMP, abs(cell.jump.size) / 2)
    # Faults read low far more often than high, so a lower run needs one more vote.
    if not (outliers.lasted(cell) or (outvotes and (cell.jump.size > 0 or run >= 3))):
        return False
    trend = lines.fit(ages, capacities, reading.age, level=outvotes and count == 2)
    if trend.noise_sd > max(LEAST_JUMP, cell.trend.noise_sd) and run < LONGEST_WATCH:
        return False
    cell.trend = replace(trend, noise_sd=max(trend.noise_sd, cell.trend.noise_sd))
    reversible.restart(cell)
    _retract_outliers(cell, reading, count)
    if outvotes:
        for back in range(len(cell.ages) - 1, count - 1, -1):
            if not cell.outliers >> back & 1:
                size = cell.capacities[-1 - back] - trend.health
                reading.events.append(Event(EventType.OUTLIER, cell.ages[-1 - back], size))
                cell.outliers |= 1 << back
        cell.trusted, cell.knee.peak_health, cell.jump.readings = 0, trend.health - cell.shift, 0
    cell.trusted += count
    return True


def _resume_trend(cell: Cell, shift: float) -> None:
    """Go back to the trend that the jump left, moved by `shift`."""
    cell.trend = cell.before_jump.after(cell.ages[-1] - cell.ages[-cell.jump.readings], shift)
    cell.shift += shift
    cell.jump.readings = 0


def _retract_outliers(cell: Cell, reading: Reading, count: int) -> None:
    """Those among the latest readings. The very latest has had no event yet."""
    reading.events += _retractions(cell, EventType.OUTLIER, cell.outliers & ~1, count)
    cell.outliers = cell.outliers >> count << count


def _retract_regenerations(cell: Cell, reading: Reading, count: int) -> None:
    reading.events += _retractions(cell, EventType.REGENERATION, cell.regenerations, count)
    cell.regenerations = cell.regenerations >> count << count


def _retractions(cell: Cell, kind: EventType, bits: int, count: int) -> list[Event]:
    return [Event(kind, cell.ages[-1 - back], retracted=True) for back in reversed(range(count)) if bits >> back & 1]
