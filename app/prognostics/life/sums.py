"""A cell's whole past as running sums, from which least-squares fits can be taken at any time.

With u the age since the first reading and y the logarithm of capacity, a window of power q weights each reading by
u^q, and so looks back over about the last 1/(q + 1) of the time watched, whatever the unit of age. Readings are added
strictly in order, so the sums are the same to the last bit however the readings were batched.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Flags, Floats, Records
from app.prognostics.tracking.reversible import COLDEST_C, HOTTEST_C, REFERENCE_C, SATURATION_K

Indices = NDArray[np.intp]

WINDOW_POWERS = np.array([0.0, 2.0, 6.0, 14.0, 32.0])
WINDOWS = len(WINDOW_POWERS) + 1  # the last weights the k-th reading by 1/k², and so sees where the cell began
# In these units and bounds, the square of the highest power stays within double precision.
AGE_UNIT, LEAST_SPAN, LONGEST_SPAN = 100.0, 1e-3, 1e4
LEAST_CAPACITY, LARGEST_CAPACITY = 0.02, 10.0
DAYS_A_YEAR = 365.25

# One regression over all readings parts the trend, in these powers of u, from the reversible effects: warmth where
# the temperature is known, and else the cosine and sine of the date.
TREND_POWERS = np.array([0.0, 0.5, 1.0, 2.0, 4.0])
WARMTH, COSINE, SINE, LOG_CAPACITY = range(len(TREND_POWERS), len(TREND_POWERS) + 4)
PAIRS = np.triu_indices(LOG_CAPACITY + 1)

# A window sums its weight times: 1, u, u², the weight again; the four series above; and u times each of those.
_WINDOW_TERMS = 12
_WINDOWED = slice(0, WINDOWS * _WINDOW_TERMS)
PRODUCTS = slice(_WINDOWED.stop, _WINDOWED.stop + len(PAIRS[0]))
SCATTER, REPEATS, AT_RATING, DATED_ONLY = range(PRODUCTS.stop, PRODUCTS.stop + 4)

MEMORY = np.dtype(
    [
        ("count", "f8"),
        ("first_age", "f8"),
        ("first_day", "f8"),
        ("day", "f8"),
        ("warmth", "f8"),  # as last known, which stands in for a missing temperature
        ("ages", "f8", 2),  # of the latest reading, and of the one before
        ("log_capacities", "f8", 2),
        ("sums", "f8", DATED_ONLY + 1),
    ]
)
_BYTES = np.dtype((np.void, MEMORY.itemsize))  # far quicker to copy than field by field


def windows_of(memories: Records) -> Floats:
    """The sums of each window, (terms, cells, windows)."""
    windowed = memories["sums"][:, _WINDOWED].reshape(-1, WINDOWS, _WINDOW_TERMS)
    return np.ascontiguousarray(windowed.transpose(2, 0, 1))


def advance(
    memories: Records, readings: Records, usable: Flags, lengths: Indices, wanted: Indices, restarts: Sequence[int] = ()
) -> tuple[Records, Records]:
    """Each cell's memory after its `lengths` readings, and the memories after the `wanted` rows of `readings`.

    A cell forgets its past at any of the `restarts`, which are rows in rising order.
    """
    if restarts:
        # What follows a restart is taken for one more cell, which then replaces the first.
        cells = np.searchsorted(np.cumsum(lengths), restarts, "right")
        split = np.diff(np.insert(np.cumsum(lengths), cells, restarts), prepend=0).astype(np.intp)
        last, found = advance(np.insert(memories, cells + 1, np.zeros(1, MEMORY)), readings, usable, split, wanted)
        return np.delete(last, cells + np.arange(len(cells))), found
    taken, ends = np.concatenate([[0], np.cumsum(usable)]), np.cumsum(lengths)
    before = taken[ends - lengths]
    line = np.concatenate(
        [memories.view(_BYTES), _accumulate(memories, readings[usable], taken[ends] - before).view(_BYTES)]
    )
    cells = np.concatenate([np.arange(len(lengths)), np.searchsorted(ends, wanted, "right")])
    latest = taken[np.concatenate([ends, wanted + 1])]
    found = line[np.where(latest > before[cells], len(lengths) + latest - 1, cells)].view(MEMORY)
    return found[: len(lengths)], found[len(lengths) :]


def _accumulate(memories: Records, readings: Records, counts: Indices) -> Records:
    """The memory after each reading. `readings` holds `counts` usable ones for each cell, cell after cell."""
    cells, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    first = starts[cells]
    turn, known = np.arange(len(cells)) - first, memories["count"][cells]
    log_capacity = np.log(np.minimum(np.maximum(readings["capacity"], LEAST_CAPACITY), LARGEST_CAPACITY))

    def with_two_before(values: Floats, name: str) -> Floats:
        line = np.concatenate([values, memories[name].ravel()])
        back = turn[:, None] - np.arange(3)
        return line[np.where(back >= 0, first[:, None] + back, len(values) + 2 * cells[:, None] - 1 - back)]

    ages, logs = with_two_before(readings["age"], "ages"), with_two_before(log_capacity, "log_capacities")
    after = np.empty(len(cells), MEMORY)
    after["count"], after["day"] = known + turn + 1, readings["calendar_day"]
    after["first_age"] = np.where(known > 0, memories["first_age"][cells], readings["age"][first])
    after["first_day"] = np.where(known > 0, memories["first_day"][cells], readings["calendar_day"][first])
    after["ages"], after["log_capacities"] = ages[:, :2], logs[:, :2]

    heated = (readings["temperature_c"] >= COLDEST_C) & (readings["temperature_c"] <= HOTTEST_C)
    latest = np.maximum.accumulate(np.where(heated, np.arange(len(cells)), -1))
    warmth = _warmth(np.where(heated, readings["temperature_c"], REFERENCE_C))
    after["warmth"] = np.where(latest >= first, warmth[latest], memories["warmth"][cells])

    terms, begun = _terms(after, ages, logs, heated), counts > 0
    terms[starts[begun]] += memories["sums"][begun]
    for start, count in zip(starts[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True):
        np.cumsum(terms[start : start + count], axis=0, out=terms[start : start + count])
    after["sums"] = terms
    return after


def span_of(memories: Records) -> Floats:
    """u at the latest reading."""
    span: Floats = np.minimum((memories["ages"][:, 0] - memories["first_age"]) / AGE_UNIT + LEAST_SPAN, LONGEST_SPAN)
    return span


def _warmth(temperature_c: Floats) -> Floats:
    """Kelvin above 25 °C, on a scale that flattens when warm, as usable capacity does."""
    return -SATURATION_K * np.expm1((REFERENCE_C - temperature_c) / SATURATION_K)


def _terms(after: Records, ages: Floats, logs: Floats, heated: Flags) -> Floats:
    """What each reading adds to the sums."""
    span, count = span_of(after)[:, None], after["count"]
    log_span, dated_only = np.log(span), np.isfinite(after["day"]) & ~heated
    phase = np.where(dated_only, after["day"], 0.0) * (2 * np.pi / DAYS_A_YEAR)
    series = np.empty((len(count), LOG_CAPACITY + 1))
    series[:, :WARMTH] = np.exp(log_span * TREND_POWERS)
    series[:, WARMTH] = after["warmth"]
    series[:, COSINE], series[:, SINE] = dated_only * np.cos(phase), dated_only * np.sin(phase)
    series[:, LOG_CAPACITY] = logs[:, 0]

    weights = np.concatenate([np.exp(log_span * WINDOW_POWERS), 1 / count[:, None] ** 2], axis=1)
    factors = np.concatenate([series[:, :1], span, span**2, span, series[:, WARMTH:], span * series[:, WARMTH:]], 1)
    windowed = weights[:, :, None] * factors[:, None, :]
    windowed[:, :, 3] = weights**2

    terms = np.empty((len(count), DATED_ONLY + 1))
    terms[:, _WINDOWED] = windowed.reshape(-1, _WINDOWED.stop)
    terms[:, PRODUCTS] = series[:, PAIRS[0]] * series[:, PAIRS[1]]
    terms[:, SCATTER] = (count > 2) * _pseudo_residuals(ages, logs)
    terms[:, REPEATS] = (count > 1) & (logs[:, 0] == logs[:, 1])
    terms[:, AT_RATING], terms[:, DATED_ONLY] = np.abs(logs[:, 0]) < 1e-9, dated_only
    return terms


def _pseudo_residuals(ages: Floats, logs: Floats) -> Floats:
    """How far the middle of three readings lies off the line through the other two, scaled to one reading's noise."""
    share = np.minimum(np.abs(ages[:, 1] - ages[:, 2]) / (np.abs(ages[:, 0] - ages[:, 2]) + 1e-12), 1.0)
    off = logs[:, 1] - share * logs[:, 0] - (1 - share) * logs[:, 2]
    residuals: Floats = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return residuals
