"""Splits the readings of one declared counter into runs, between which the counter restarted unannounced."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import groupby, pairwise
from math import inf, nextafter

from app.prognostics.timeline import polling, wraps
from app.prognostics.timeline.batteries import find_other_batteries
from app.prognostics.timeline.clock import find_mistimed
from app.prognostics.timeline.readings import SMALL_GAP, Cause, Reading

ORDINARY_GAP = 1_000
# Without times, a longer gap is believed once this many readings follow it, but never past LONGEST_GAP.
FOLLOWERS_NEEDED = 2
LONGEST_GAP = 10_000
# Five minutes: twice as fast as the quickest ageing tests.
SHORTEST_CYCLE_HOURS = 1 / 12
# A clock put back by an hour can make a reading look this many cycles late.
CLOCK_SLIP_CYCLES = 3
# An odd count that is repeated this often is taken for a new counter, without waiting for it to move.
REPEATS_NEEDED = 10


@dataclass
class Runs:
    runs: list[list[Reading]] = field(default_factory=list)
    set_aside: dict[Reading, Cause] = field(default_factory=dict)
    mistimed: set[Reading] = field(default_factory=set)
    # The later readings of each count, under its first. Only first readings are judged; the rest share their fate.
    repeats: dict[Reading, list[Reading]] = field(default_factory=dict)
    polled: bool = False
    # A further reading that reaches this cycle could change what was decided here.
    ceiling: float = inf

    def lower_ceiling(self, cycle: float) -> None:
        self.ceiling = min(self.ceiling, cycle)

    def with_repeats(self, firsts: Iterable[Reading]) -> list[Reading]:
        return [reading for first in firsts for reading in (first, *self.repeats.get(first, ()))]


def time_allows(cycles: float, hours: float) -> bool:
    return cycles <= max(SMALL_GAP, hours / SHORTEST_CYCLE_HOURS)


def split(readings: list[Reading]) -> Runs:
    """Runs in the order that they happened, each sorted by cycle and then by time."""
    result = Runs()
    timed = _in_time_order((reading for reading in readings if reading.measured_at), result)
    runs = _split_timed(_trusted_firsts(timed, result), result) or [{}]
    _add_by_count(runs, [*result.mistimed, *(reading for reading in readings if not reading.measured_at)], result)
    kept = [_without_untimed_jumps([run[cycle] for cycle in sorted(run)], result) for run in runs]
    if not timed and (wrapped := wraps.find_wrapped(kept[0])):
        kept[0] = [reading for reading in kept[0] if reading not in wrapped]
        result.set_aside |= dict.fromkeys(wrapped, Cause.COUNTER_WRAPPED)
        result.lower_ceiling(-inf)

    result.runs = [result.with_repeats(run) for run in kept]
    result.mistimed = set(result.with_repeats(result.mistimed))
    for first, cause in list(result.set_aside.items()):
        result.set_aside |= dict.fromkeys(result.repeats.get(first, ()), cause)
    if timed and (timed[-1] in result.set_aside or (result.polled and timed[-1] in result.mistimed)):
        result.lower_ceiling(-inf)  # it is judged again when another follows it
    return result


def _trusted_firsts(timed: list[Reading], result: Runs) -> list[Reading]:
    """The first reading of each count, without those from a wrong clock or from another battery."""
    repeats = polling.group_repeats(timed)
    result.polled = polling.is_polled(repeats)
    if result.polled:
        result.repeats = repeats
    else:
        result.set_aside |= {copy: Cause.RESENT for copies in repeats.values() for copy in copies}
    result.mistimed, ceiling = find_mistimed(list(repeats))
    result.lower_ceiling(ceiling)
    firsts = _in_time_order(repeats.keys() - result.mistimed, result) if result.mistimed else list(repeats)
    others, ceiling = find_other_batteries(firsts)
    result.lower_ceiling(ceiling)
    result.set_aside |= dict.fromkeys(others, Cause.OTHER_BATTERY)
    return [reading for reading in firsts if reading not in others]


def _add_by_count(runs: list[dict[float, Reading]], untimed: list[Reading], result: Runs) -> None:
    """Each joins the first run that got as far, or else the one that got furthest."""
    tops = [max(run, default=inf) for run in runs]
    for reading in untimed:
        reach = min(reading.number, max(tops))
        index = next(index for index, top in enumerate(tops) if top >= reach)
        if reading.number > reach and index < len(tops) - 1:
            result.lower_ceiling(reach)
        if runs[index].setdefault(reading.number, reading) is not reading:
            result.set_aside[reading] = Cause.REPEATED_CYCLE


def _in_time_order(readings: Iterable[Reading], result: Runs) -> list[Reading]:
    """Within one timestamp (a date with no time of day), the readings that carry the count on come first."""
    ordered: list[Reading] = []
    ceiling = inf
    for _, same_time in groupby(sorted(readings, key=lambda r: (r.hours, r.number)), key=lambda r: r.hours):
        group, last = list(same_time), ordered[-1].number if ordered else -inf
        wrapped = [reading for reading in group if reading.number < last]
        ordered += group[len(wrapped) :] + wrapped
        # Only the last timestamp can still gain a reading that would be ordered before these.
        ceiling = last if wrapped else inf
    result.lower_ceiling(ceiling)
    return ordered


class _Verdict(Enum):
    JOINS = auto()
    REPEATS = auto()
    RESTARTS = auto()


def _split_timed(readings: list[Reading], result: Runs) -> list[dict[float, Reading]]:
    if not readings:
        return []
    top, hasty, step = readings[0], False, 1.0
    runs = [{top.number: top}]
    for reading, following in pairwise([*readings[1:], None]):
        assert reading is not None
        verdict: _Verdict | Cause
        if reading.number > top.number:
            verdict = _judge_advance(top, reading, following, hasty)
        elif reading.number < top.number:
            verdict = _judge_retreat(runs[-1], top, reading, following, step, polled=result.polled)
        else:
            verdict = _Verdict.REPEATS if result.polled or reading.capacity_ah != top.capacity_ah else Cause.RESENT
        is_odd = isinstance(verdict, Cause) or reading.number < top.number
        if is_odd and following is None and len(result.repeats.get(reading, ())) >= REPEATS_NEEDED:
            verdict = _Verdict.RESTARTS
            result.lower_ceiling(nextafter(reading.number, inf))

        if isinstance(verdict, Cause):
            result.set_aside[reading] = verdict
        elif verdict is _Verdict.REPEATS:
            result.repeats.setdefault(top, []).extend([reading, *result.repeats.pop(reading, ())])
        elif verdict is _Verdict.JOINS:
            runs[-1][reading.number] = reading
            if reading.number > top.number:
                top, hasty, step = reading, _is_hasty(top, reading), min(reading.number - top.number, 1)
        else:
            if len(runs[-1]) == 1 and top.number - reading.number > ORDINARY_GAP:
                result.set_aside[top] = Cause.IMPOSSIBLE_JUMP  # the log began with a glitch
                runs.pop()
            runs.append({reading.number: reading})
            top, hasty = reading, False
    if readings[-1].number != top.number or readings[-1] in result.set_aside:
        result.lower_ceiling(-inf)  # it is judged again when another follows it
    return runs


def _judge_advance(top: Reading, reading: Reading, following: Reading | None, hasty: bool) -> _Verdict | Cause:
    gap = reading.number - top.number
    if following and gap > 2 * CLOCK_SLIP_CYCLES and top.number <= following.number < top.number + gap / 2:
        return Cause.IMPOSSIBLE_JUMP  # the count came back
    if time_allows(gap, reading.hours - top.hours) or (hasty and gap <= ORDINARY_GAP):
        return _Verdict.JOINS
    if following is None or following.number <= reading.number:
        return Cause.IMPOSSIBLE_JUMP
    return _Verdict.JOINS if _is_hasty(reading, following) and gap <= ORDINARY_GAP else _Verdict.RESTARTS


def _is_hasty(earlier: Reading, later: Reading) -> bool:
    """Times this close are of sending and not of cycling, so they can rule out no ordinary gap."""
    return later.hours - earlier.hours < SHORTEST_CYCLE_HOURS * (later.number - earlier.number)


def _judge_retreat(
    run: dict[float, Reading], top: Reading, reading: Reading, following: Reading | None, step: float, *, polled: bool
) -> _Verdict | Cause:
    """`step` is how far the count moves at a time, up to one cycle."""
    earlier = run.get(reading.number)
    # An exact copy is a resend, unless the cell reads the same at every cycle.
    is_copy = earlier is not None and earlier.capacity_ah == reading.capacity_ah
    if is_copy and reading.capacity_ah != top.capacity_ah:
        return Cause.RESENT
    fell_far = reading.number <= top.number / 2 and top.number - reading.number > CLOCK_SLIP_CYCLES * step
    # A polled count that is straight back at its top has only dropped out, or its clock was put back.
    is_back = polled and following and following.number == top.number
    if following and reading.number < following.number <= top.number and not is_back:
        counts_again = not is_copy and (earlier is not None or following.number in run)
        if fell_far or counts_again:
            return _Verdict.RESTARTS
    if earlier is None and not fell_far and top.number - reading.number <= ORDINARY_GAP:
        return _Verdict.JOINS  # stamped late
    return Cause.BACKWARD_JUMP if earlier is None else Cause.REPEATED_CYCLE


def _without_untimed_jumps(run: list[Reading], result: Runs) -> list[Reading]:
    kept = run[:1]
    for index, reading in enumerate(run[1:], start=1):
        if reading.number - kept[-1].number > ORDINARY_GAP and not (reading.measured_at and kept[-1].measured_at):
            chain = [kept[-1], *run[index : index + 1 + FOLLOWERS_NEEDED]]
            followed = len(chain) == FOLLOWERS_NEEDED + 2
            if not followed or any(b.number - a.number > LONGEST_GAP for a, b in pairwise(chain)):
                result.set_aside[reading] = Cause.IMPOSSIBLE_JUMP
                reach = LONGEST_GAP if followed else ORDINARY_GAP
                result.lower_ceiling(-inf if reading.measured_at else reading.number - reach)
                continue
        kept.append(reading)
    return kept
