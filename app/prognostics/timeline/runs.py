"""Splits the readings of one declared counter into runs, between which the counter restarted unannounced."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import groupby, pairwise
from math import inf

from app.prognostics.timeline.clock import find_mistimed
from app.prognostics.timeline.readings import Cause, Reading

ORDINARY_GAP = 1_000
# Without times, a longer gap is believed once this many readings follow it, but never past LONGEST_GAP.
FOLLOWERS_NEEDED = 2
LONGEST_GAP = 10_000
# Five minutes: twice as fast as the quickest ageing tests.
SHORTEST_CYCLE_HOURS = 1 / 12
# Never ruled out by time, since some gateways stamp readings as they send them.
SMALL_GAP = 10
# A clock put back by an hour can make a reading look this many cycles late.
CLOCK_SLIP_CYCLES = 3


@dataclass
class Runs:
    runs: list[list[Reading]] = field(default_factory=list)
    set_aside: dict[Reading, Cause] = field(default_factory=dict)
    mistimed: set[Reading] = field(default_factory=set)
    # A further reading that reaches this cycle could change what was decided here.
    ceiling: float = inf


def time_allows(cycles: float, hours: float) -> bool:
    return cycles <= max(SMALL_GAP, hours / SHORTEST_CYCLE_HOURS)


def split(readings: list[Reading]) -> Runs:
    """Runs in the order that they happened, each sorted by cycle."""
    result = Runs()
    result.mistimed, ceiling = find_mistimed([r for r in readings if r.measured_at])
    timed = {r for r in readings if r.measured_at} - result.mistimed
    timed_runs = _split_timed(_in_time_order(timed, result), result) or [{}]
    result.ceiling = min(result.ceiling, ceiling)
    tops = [max(run, default=inf) for run in timed_runs]
    for reading in (*result.mistimed, *(r for r in readings if not r.measured_at)):
        # It joins the first run that got as far, or else the one that got furthest.
        reach = min(reading.number, max(tops))
        index = next(index for index, top in enumerate(tops) if top >= reach)
        if reading.number > reach and index < len(tops) - 1:
            result.ceiling = min(result.ceiling, reach)
        if timed_runs[index].setdefault(reading.number, reading) is not reading:
            result.set_aside[reading] = Cause.REPEATED_CYCLE
    result.runs = [_without_untimed_jumps([run[cycle] for cycle in sorted(run)], result) for run in timed_runs]
    return result


def _in_time_order(readings: Iterable[Reading], result: Runs) -> list[Reading]:
    """Within one timestamp (a date with no time of day), the readings that carry the count on come first."""
    ordered: list[Reading] = []
    for _, same_time in groupby(sorted(readings, key=lambda r: (r.hours, r.number)), key=lambda r: r.hours):
        group, last = list(same_time), ordered[-1].number if ordered else -inf
        wrapped = [reading for reading in group if reading.number < last]
        ordered += group[len(wrapped) :] + wrapped
        # Only the last timestamp can still gain a reading that would be ordered before these.
        result.ceiling = last if wrapped else inf
    return ordered


class _Verdict(Enum):
    JOINS = auto()
    RESTARTS = auto()


def _split_timed(readings: list[Reading], result: Runs) -> list[dict[float, Reading]]:
    if not readings:
        return []
    top, hasty = readings[0], False
    runs = [{top.number: top}]
    for reading, following in pairwise([*readings[1:], None]):
        assert reading is not None
        if reading.number > top.number:
            verdict = _judge_advance(top, reading, following, hasty)
        else:
            verdict = _judge_retreat(runs[-1], top, reading, following)
        if isinstance(verdict, Cause):
            result.set_aside[reading] = verdict
        elif verdict is _Verdict.JOINS:
            runs[-1][reading.number] = reading
            if reading.number > top.number:
                top, hasty = reading, _is_hasty(top, reading)
        else:
            if len(runs[-1]) == 1 and top.number - reading.number > ORDINARY_GAP:
                result.set_aside[top] = Cause.IMPOSSIBLE_JUMP  # the log began with a glitch
                runs.pop()
            runs.append({reading.number: reading})
            top, hasty = reading, False
    if readings[-1] is not top:
        result.ceiling = -inf  # it is judged again when another follows it
    return runs


def _judge_advance(top: Reading, reading: Reading, following: Reading | None, hasty: bool) -> _Verdict | Cause:
    gap = reading.number - top.number
    if following and gap > 2 * CLOCK_SLIP_CYCLES and top.number < following.number < top.number + gap / 2:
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
    run: dict[float, Reading], top: Reading, reading: Reading, following: Reading | None
) -> _Verdict | Cause:
    earlier = run.get(reading.number)
    # An exact copy is a resend, unless the cell reads the same at every cycle.
    is_copy = earlier is not None and earlier.capacity_ah == reading.capacity_ah
    if is_copy and (earlier is top or reading.capacity_ah != top.capacity_ah):
        return Cause.RESENT
    fell_far = reading.number <= top.number / 2 and top.number - reading.number > CLOCK_SLIP_CYCLES
    if following and reading.number < following.number <= top.number:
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
                result.ceiling = min(result.ceiling, -inf if reading.measured_at else reading.number - reach)
                continue
        kept.append(reading)
    return kept
