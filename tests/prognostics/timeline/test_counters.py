"""Counters that tick slowly, stick, wrap, start too high, or belong to two batteries."""

from itertools import pairwise

import numpy as np
import pytest

from app.prognostics.flags import Flag
from app.prognostics.timeline import AgeUnit, Cause, Cursor, Reading, extend, place
from tests.prognostics.timeline.test_timeline import ages, timed


def daily(cycles, capacities=None):
    return timed(cycles, [24 * day for day in range(len(cycles))], capacities)


def replays(readings):
    """How often the whole log is needed, as the readings come one by one."""
    cursor, count = Cursor(), 0
    for index, reading in enumerate(readings):
        following = extend(cursor, [reading], AgeUnit.CYCLES)
        count += following is None
        cursor = (following or place(readings[: index + 1])).cursor
    return count


@pytest.mark.parametrize("capacities", [None, [1.9] * 90, [2 - day // 3 / 100 for day in range(90)]])
def test_every_poll_of_a_slow_counter_is_used_within_its_cycle(capacities):
    readings = daily([200 + day // 3 for day in range(90)], capacities)
    timeline = place(readings)
    assert (list(timeline.ages), timeline.events) == (readings, [])
    assert all(earlier < later for earlier, later in pairwise(timeline.ages.values()))
    assert all(reading.cycle == age // 1 for reading, age in timeline.ages.items())
    assert timeline.cursor.hours_per_age == pytest.approx(72)
    assert not np.any(timeline.observations(2)["rest_hours"] > 0)
    assert replays(readings) <= 3


@pytest.mark.parametrize("before", [[], [*range(1, 50)], [*range(100, 150)], [48, 49, 50, 65535]])
@pytest.mark.parametrize("frozen", [False, True])
def test_a_stuck_counter_needs_the_whole_log_only_at_first(before, frozen):
    cycles = [*before, *[50] * 400]
    readings = timed(cycles, capacities=[1.9] * len(cycles) if frozen else None)
    assert replays(readings) <= 14
    assert set(readings[-398:]) <= place(readings).ages.keys()


def test_ages_rise_when_a_fractional_count_moves_less_than_was_guessed():
    found = ages(daily([5, 5, 5, 5.01, 5.01, 5.02, 7]))
    assert all(earlier < later for earlier, later in pairwise(found))
    assert found[-1] == 7


def test_retries_with_fresh_times_are_not_polls():
    readings = timed([1, 1, 2, 2, 2, 3], [0, 0.01, 6, 6.01, 6.02, 12], [2, 2, 1.9, 1.9, 1.9, 1.8])
    assert ages(readings) == [1, Cause.RESENT, 2, Cause.RESENT, Cause.RESENT, 3]


def test_a_polled_counter_can_reset_or_drop_out():
    reset = ages(daily([66, 66, 67, 67, 0, 0, 1, 1]))
    assert [age // 1 for age in reset] == [66, 66, 67, 67, 68, 68, 69, 69]
    dropout = ages(daily([66, 66, 0, 0, 66, 67]))
    assert (dropout[2:4], dropout[4] // 1, dropout[5]) == ([Cause.BACKWARD_JUMP] * 2, 66, 67)


@pytest.mark.parametrize("restart_at", [0.8, 0.1])
def test_a_fractional_counter_goes_on_by_its_own_step(restart_at):
    cycles = [0.8 + 0.2 * day for day in range(10)] + [restart_at + 0.2 * day for day in range(10)]
    assert ages(daily(cycles)) == pytest.approx([0.8 + 0.2 * day for day in range(20)])


@pytest.mark.parametrize(("first", "second"), [(700, 90), (90, 700), (700, 650), (20, 9000)])
@pytest.mark.parametrize(("turn", "days_a_cycle"), [(3, 1), (12, 1), (12, 3)])
def test_of_two_batteries_that_report_by_turns_the_first_is_kept(first, second, turn, days_a_cycle):
    is_own = [day // turn % 2 == 0 for day in range(6 * turn)]
    readings = daily([(first if own else second) + day // days_a_cycle for day, own in enumerate(is_own)])
    timeline = place(readings)
    assert [reading in timeline.ages for reading in readings] == is_own
    assert timeline.cursor.age // 1 == first + (5 * turn - 1) // days_a_cycle
    assert (set(timeline.set_aside.values()), timeline.flags) == ({Cause.OTHER_BATTERY}, [Flag.TWO_BATTERIES])


def test_the_flag_of_two_batteries_clears_once_the_other_has_long_been_silent():
    readings = daily([*range(400, 410), *range(130, 140), *range(420, 520)])
    assert (place(readings[:60]).flags, place(readings).flags) == ([Flag.TWO_BATTERIES], [])
    assert replays(readings) <= 8


@pytest.mark.parametrize(
    "cycles",
    [
        [*range(20), *range(90), *range(30, 60)],
        [*range(0, 900, 150), *range(0, 1500, 150)],
        [*range(400, 410), *range(5), 410, *range(5, 20)],
    ],
)
def test_resets_are_not_taken_for_two_batteries(cycles):
    timeline = place(daily(cycles))
    assert timeline.flags == []
    assert len(timeline.set_aside) <= 1


def wrapping(first, last, step, fade=1e-4):
    cycles = np.arange(first, last, step)
    capacities = 2 - 2 * fade * cycles + np.random.default_rng(0).normal(0, 0.002, len(cycles))
    return [Reading(float(cycle % 256), capacity) for cycle, capacity in zip(cycles, capacities.tolist(), strict=True)]


@pytest.mark.parametrize(("first", "step"), [(3, 3), (7, 7), (150, 1)])
def test_without_times_readings_from_after_a_wrap_are_set_aside(first, step):
    readings = wrapping(first, 330, step, fade=2e-4)
    wrapped = readings[len(range(first, 256, step)) :]
    assert place(readings).set_aside == dict.fromkeys(wrapped, Cause.COUNTER_WRAPPED)
    by_count = sorted(readings)
    assert extend(place(by_count[:9]).cursor, by_count[9:], AgeUnit.CYCLES) is None


def test_a_cell_that_only_nears_the_wrap_is_left_alone():
    assert replays(wrapping(1, 256, 1)) == 1
    rising = [r._replace(capacity_ah=r.capacity_ah - 0.1 * 0.95**r.cycle) for r in wrapping(1, 256, 1)]
    assert place(rising).set_aside == {}


@pytest.mark.parametrize(
    ("first", "capacity_ah", "is_flagged"),
    [(65_000, 1.7, True), (9_000, 2, True), (9_000, 1.8, False), (800, 2, False)],
)
def test_a_first_count_that_the_cells_health_rules_out_is_flagged(first, capacity_ah, is_flagged):
    timeline = place(daily([first, first + 1], [capacity_ah] * 2), rated_capacity_ah=2)
    assert timeline.flags == [Flag.COUNTER_TOO_HIGH] * is_flagged
