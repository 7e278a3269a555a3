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
HALF_WEIGHT_UNCERTAINTY = 0.01  # a reading sent with this uncertainty counts half as much as one sent with none

# One regression over all readings parts the trend, in these powers of u, from the reversible effects: warmth where
# the temperature is known, and else the cosine and sine of the date.
TREND_POWERS = np.array([0.0, 0.5, 1.0, 2.0, 4.0])
WARMTH, COSINE, SINE, LOG_CAPACITY = range(len(TREND_POWERS), len(TREND_POWERS) + 4)
PAIRS = np.triu_indices(LOG_CAPACITY + 1)

# A window sums its weight times: 1, u, u², the weight again; the four series above; and u times each of those.
_WINDOW_TERMS = 12
_WINDOWED = slice(0, WINDOWS * _WINDOW_TERMS)
PRODUCTS = slice(_WINDOWED.stop, _WINDOWED.stop + len(PAIRS[0]))
SCATTER, SCATTER_WEIGHT, REPEATS, AT_RATING, DATED_ONLY = range(PRODUCTS.stop, PRODUCTS.stop + 5)

_AGE, _WEIGHT, _WARMTH, _COSINE, _SINE, _LOG, _KEPT = range(7)  # what is kept of a recent reading
MEMORY = np.dtype(
    [
        ("count", "f8"),
        ("first_age", "f8"),
        ("first_day", "f8"),
        ("day", "f8"),
        ("recent", "f8", (2, _KEPT)),  # the latest reading, and the one before
        ("sums", "f8", DATED_ONLY + 1),
    ]
)
_BYTES = np.dtype((np.void, MEMORY.itemsize))  # far quicker to copy than field by field


def windows_of(memories: Records, held_back: Floats) -> Floats:
    """The sums of each window, (terms, cells, windows), less these shares (cells, 2) of the latest two readings."""
    totals, recent = memories["sums"][:, _WINDOWED].reshape(-1, WINDOWS, _WINDOW_TERMS).copy(), memories["recent"]
    spans = _span(ages_of(memories) - memories["first_age"][:, None])[:, :, None]
    weights = recent[:, :, _WEIGHT, None] * np.exp(np.log(spans) * WINDOW_POWERS)
    terms = _window_terms(weights, spans, recent[:, :, _WARMTH:])
    terms[..., 3] *= 2 - held_back[:, :, None]  # what is left of a squared weight is (1 - share)²
    terms *= held_back[:, :, None, None]
    totals[:, :-1] -= terms[:, 0] + terms[:, 1]
    return np.ascontiguousarray(totals.transpose(2, 0, 1))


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
    cells, starts = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
    rows, first = np.arange(len(cells)), starts[cells]
    turn, known = rows - first, memories["count"][cells]
    after = np.empty(len(cells), MEMORY)
    after["count"], after["day"] = known + turn + 1, readings["calendar_day"]
    after["first_age"] = np.where(known > 0, memories["first_age"][cells], readings["age"][first])
    after["first_day"] = np.where(known > 0, memories["first_day"][cells], readings["calendar_day"][first])

    heated = (readings["temperature_c"] >= COLDEST_C) & (readings["temperature_c"] <= HOTTEST_C)
    dated_only = np.isfinite(readings["calendar_day"]) & ~heated
    phase = np.where(dated_only, readings["calendar_day"], 0.0) * (2 * np.pi / DAYS_A_YEAR)
    # The latest known temperature stands in for a missing one.
    latest = np.maximum.accumulate(np.where(heated, rows, -1))
    warmth = _warmth(readings["temperature_c"][latest].clip(COLDEST_C, HOTTEST_C))
    new = np.empty((len(cells), _KEPT))
    new[:, _AGE], new[:, _WEIGHT] = readings["age"], 1 / (1 + (readings["uncertainty"] / HALF_WEIGHT_UNCERTAINTY) ** 2)
    new[:, _WARMTH] = np.where(latest >= first, warmth, memories["recent"][cells, 0, _WARMTH])
    new[:, _COSINE], new[:, _SINE] = dated_only * np.cos(phase), dated_only * np.sin(phase)
    new[:, _LOG] = np.log(np.minimum(np.maximum(readings["capacity"], LEAST_CAPACITY), LARGEST_CAPACITY))

    # Each reading beside the two before it, which may come from the memory.
    back = turn[:, None] - np.arange(3)
    places = np.where(back >= 0, first[:, None] + back, len(cells) + 2 * cells[:, None] - 1 - back)
    three = np.concatenate([new, memories["recent"].reshape(-1, _KEPT)])[places]
    after["recent"] = three[:, :2]

    terms, begun = after["sums"], counts > 0
    _write_terms(terms, three, span_of(after)[:, None], after["count"])
    terms[:, DATED_ONLY] = dated_only
    terms[starts[begun]] += memories["sums"][begun]
    for start, count in zip(starts[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True):
        terms[start : start + count] = terms[start : start + count].cumsum(axis=0)
    return after


def ages_of(memories: Records) -> Floats:
    """Of the latest reading and of the one before, (cells, 2)."""
    ages: Floats = memories["recent"][:, :, _AGE]
    return ages


def span_of(memories: Records) -> Floats:
    """u at the latest reading."""
    return _span(ages_of(memories)[:, 0] - memories["first_age"])


def _span(watched: Floats) -> Floats:
    return np.minimum(np.maximum(watched, 0.0) / AGE_UNIT + LEAST_SPAN, LONGEST_SPAN)


def _warmth(temperature_c: Floats) -> Floats:
    """Kelvin above 25 °C, on a scale that flattens when warm, as usable capacity does."""
    return -SATURATION_K * np.expm1((REFERENCE_C - temperature_c) / SATURATION_K)


def _write_terms(terms: Floats, three: Floats, span: Floats, count: Floats) -> None:
    """What each reading adds to the sums."""
    reading, logs = three[:, 0], three[:, :, _LOG]
    weight, series = reading[:, _WEIGHT, None], reading[:, _WARMTH:]
    windows = weight * np.concatenate([np.exp(np.log(span) * WINDOW_POWERS), 1 / count[:, None] ** 2], axis=1)
    terms[:, _WINDOWED] = _window_terms(windows, span, series).reshape(-1, _WINDOWED.stop)
    regressed = np.concatenate([np.exp(np.log(span) * TREND_POWERS), series], axis=1)
    terms[:, PRODUCTS] = (weight * regressed)[:, PAIRS[0]] * regressed[:, PAIRS[1]]
    terms[:, SCATTER_WEIGHT] = three[:, :, _WEIGHT].min(axis=1)  # 0 until there are three
    terms[:, SCATTER] = terms[:, SCATTER_WEIGHT] * _pseudo_residuals(three[:, :, _AGE], logs)
    terms[:, REPEATS], terms[:, AT_RATING] = (count > 1) & (logs[:, 0] == logs[:, 1]), np.abs(logs[:, 0]) < 1e-9


def _window_terms(weights: Floats, span: Floats, series: Floats) -> Floats:
    """(..., windows, terms), from each window's weight, u, and the four series."""
    factors = np.concatenate([span**0, span, span**2, span, series, span * series], axis=-1)
    terms = weights[..., None] * factors[..., None, :]
    terms[..., 3] = weights**2
    return terms


def _pseudo_residuals(ages: Floats, logs: Floats) -> Floats:
    """How far the middle of three readings lies off the line through the other two, scaled to one reading's noise."""
    share = np.minimum(np.abs(ages[:, 1] - ages[:, 2]) / (np.abs(ages[:, 0] - ages[:, 2]) + 1e-12), 1.0)
    off = logs[:, 1] - share * logs[:, 0] - (1 - share) * logs[:, 2]
    residuals: Floats = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return residuals
