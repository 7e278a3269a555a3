from datetime import UTC, datetime, timedelta
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from app.prognostics.timeline import AgeUnit, Cause, Reading, extend, place

START = datetime(2024, 1, 1, tzinfo=UTC)


def timed(cycles, hours=None, capacities=None):
    hours = hours or [6 * index for index in range(len(cycles))]
    capacities = capacities or [2 - index / 1000 for index in range(len(cycles))]
    return [Reading(float(c), q, START + timedelta(hours=h)) for c, q, h in zip(cycles, capacities, hours, strict=True)]


def untimed(cycles, bms_number=0):
    return [Reading(float(cycle), 2 - index / 1000, bms_number=bms_number) for index, cycle in enumerate(cycles)]


def ages(readings, unit=AgeUnit.CYCLES):
    timeline = place(readings, unit)
    return [timeline.ages.get(reading, timeline.set_aside.get(reading)) for reading in readings]


@pytest.mark.parametrize(
    ("cycles", "expected"),
    [
        ([66, 67, 0, 1], [66, 67, 68, 69]),
        ([66, 67, 1, 2], [66, 67, 68, 69]),
        ([66, 67, 0], [66, 67, Cause.BACKWARD_JUMP]),
        ([66, 67, 0, 68], [66, 67, Cause.BACKWARD_JUMP, 68]),
        ([1, 2, 3, 0, 1, 2], [1, 2, 3, 4, 5, 6]),
        ([1, 2, 3, 4, 1, 2, 3, 1, 2], [1, 2, 3, 4, 5, 6, 7, 8, 9]),
        ([1, 2, 3, 2, 4], [1, 2, 3, Cause.REPEATED_CYCLE, 4]),
        ([22, 65513, 23], [22, Cause.IMPOSSIBLE_JUMP, 23]),
        ([22, 65513], [22, Cause.IMPOSSIBLE_JUMP]),
        ([22, 70, 23], [22, Cause.IMPOSSIBLE_JUMP, 23]),
        ([21, 22, 522], [21, 22, Cause.IMPOSSIBLE_JUMP]),
        ([65513, 23, 24], [Cause.IMPOSSIBLE_JUMP, 23, 24]),
        ([21, 22, 5000, 5001], [21, 22, 23, 24]),
        ([65534, 65535, 0, 1], [65534, 65535, 65536, 65537]),
        ([9, 11, 10, 12], [9, 11, 10, 12]),
    ],
)
def test_counts_with_time_advancing(cycles, expected):
    assert ages(timed(cycles)) == expected


@pytest.mark.parametrize(
    ("cycles", "expected"),
    [
        ([22, 65513, 23], [22, Cause.IMPOSSIBLE_JUMP, 23]),
        ([22, 1022], [22, 1022]),
        ([22, 1500], [22, Cause.IMPOSSIBLE_JUMP]),
        ([22, 1500, 1501, 1502], [22, 1500, 1501, 1502]),
        ([22, 65513, 65514, 65515], [22, *[Cause.IMPOSSIBLE_JUMP] * 3]),
    ],
)
def test_counts_without_times(cycles, expected):
    assert ages(untimed(cycles)) == expected


def test_a_long_gap_that_the_times_allow_is_ordinary():
    assert ages(timed([10, 3010], hours=[0, 9000])) == [10, 3010]


def test_times_of_sending_do_not_rule_out_sparse_check_ups():
    assert ages(timed([0, 150, 300, 450], hours=[0, 0.001, 0.002, 0.003])) == [0, 150, 300, 450]


def test_a_run_of_readings_resent_with_fresh_times_is_no_reset():
    capacities = [2.0, 1.99, 1.98, 1.97]
    assert ages(timed([1, 2, 3, 4] * 2, capacities=capacities * 2)) == [1, 2, 3, 4, *[Cause.RESENT] * 4]


def test_a_reset_is_seen_on_a_cell_that_always_reads_the_same():
    assert ages(timed([*range(10), 0, 1], capacities=[1.9] * 12)) == list(range(12))


def test_a_reset_within_one_date():
    assert ages(timed([64, 65, 66, 67, 0, 1, 2], hours=[0, 0, 24, 24, 24, 24, 48])) == [64, 65, 66, 67, 68, 69, 70]


def test_cycles_missed_around_a_reset_still_count():
    assert ages(timed([66, 67, 5, 6], hours=[0, 6, 36, 42])) == [66, 67, 72, 73]


def test_a_declared_counter_carries_age_on_wherever_it_starts():
    assert ages(untimed([66, 67]) + untimed([800, 801], bms_number=1)) == [66, 67, 68, 69]


def test_days_count_from_the_first_reading():
    assert ages(timed([7, 7, 7], hours=[48, 0, 60]), AgeUnit.DAYS) == [2, 0, 2.5]


@pytest.mark.parametrize(
    ("days", "capacities", "expected"),
    [
        ([-5000, 0, 7], [1.9, 2, 1.99], [Cause.MISDATED, 0, 7]),
        ([-5000, -4993, 0, 7], [2, 1.9, 1.99, 1.98], [Cause.MISDATED, Cause.MISDATED, 0, 7]),
        ([-8000, -5000, 0, 7], [1.8, 1.9, 2, 1.99], [Cause.MISDATED, Cause.MISDATED, 0, 7]),
        ([-2000, 0, 7], [2, 1.85, 1.85], [0, 2000, 2007]),  # from commissioning
        ([-2007, -2000, 0, 7], [0.6, 2, 1.85, 1.85], [0, 7, 2007, 2014]),
        ([-2000, 0, 7], [2, 2.1, 1.85], [0, 2000, 2007]),
        ([-900, 0, 7], [2, 2, 2], [0, 900, 907]),
        ([-3000, -1500, 0], [2, 1.99, 1.98], [0, 1500, 3000]),
    ],
)
def test_days_before_a_long_silence_count_only_if_the_cell_aged(days, capacities, expected):
    assert ages(timed([7] * len(days), [24 * day for day in days], capacities), AgeUnit.DAYS) == expected


def test_going_on_in_days_equals_placing_the_whole_log():
    random, extended, misdated = Random(0), 0, 0
    for _ in range(200):
        hours = np.cumsum([24 * random.choice([1, 7, 7, 1000, 1001, 4000]) for _ in range(8)]).tolist()
        readings = timed([7] * 8, hours, [random.uniform(1.9, 2) for _ in hours])
        for count in range(1, 8):
            before, whole = place(readings[:count], AgeUnit.DAYS), place(readings[: count + 1], AgeUnit.DAYS)
            if following := extend(before.cursor, [readings[count]], AgeUnit.DAYS):
                extended += 1
                misdated += bool(whole.set_aside)
                assert (whole.ages, whole.events) == (before.ages | following.ages, before.events)
    assert extended > 500
    assert misdated > 50


def test_rest_is_time_beyond_the_usual_pace_and_a_clock_change_is_none():
    rests = place(timed(range(7), hours=[0, 4, 8, 13, 17, 69, 73])).observations(2)["rest_hours"]
    assert np.isnan(rests[:2]).all()
    assert rests[2:].tolist() == [0, 0, 0, pytest.approx(48, abs=0.5), 0]


def hostile_log(random):
    """Resets, glitches, gaps, resends, clock slips and missing times, in the order that they arrive."""
    readings, cycle, hours, bms_number = {}, random.choice([0, 1, 800]), 0, 0
    odd, steady = random.choice([0.05, 0.3]), random.random() < 0.3
    steps, other_cycle = random.choice([[1], [1], [0, 0, 1], [0] * 12 + [1], [0, 0.1, 0.25]]), 300
    for _ in range(25):
        if random.random() < odd and not steady:
            choices = [0, 1, cycle, cycle - 2, cycle + 40, cycle + 900, cycle + 1500, *[other_cycle + 1] * 4]
            cycle, other_cycle = max(0, random.choice(choices)), cycle
        else:
            cycle = round(cycle + random.choice(steps), 6)
        bms_number += random.random() < 0.02
        hours += random.choice([-900, -7, -1, 0, 500]) if random.random() < odd else 6
        time = None if random.random() < odd / 2 else START + timedelta(hours=hours)
        count = float(65513 if random.random() < odd / 5 else cycle)
        readings[count, time, bms_number] = Reading(count, random.choice([1.9, 1.8, 1.85]), time, bms_number=bms_number)
    untimed_log = random.random() < 0.25
    return (
        list({(r.cycle, r.bms_number): r._replace(measured_at=None) for r in readings.values()}.values())
        if untimed_log
        else list(readings.values())
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_reading_is_lost_and_order_of_arrival_does_not_matter(seed):
    random = Random(seed)
    for _ in range(100):
        readings = hostile_log(random)
        timeline, shuffled = place(readings), place(random.sample(readings, len(readings)))
        assert len(timeline.ages) + len(timeline.set_aside) == len(readings)
        assert {*timeline.ages, *timeline.set_aside} == set(readings)
        assert all(earlier < later for earlier, later in pairwise(timeline.ages.values()))
        assert (shuffled.ages, shuffled.set_aside) == (timeline.ages, timeline.set_aside)
        assert {e.age: e for e in shuffled.events} == {e.age: e for e in timeline.events}


@pytest.mark.parametrize("seed", range(4))
def test_going_on_from_the_cursor_equals_placing_the_whole_log(seed):
    random, extended = Random(seed), 0
    for _ in range(100):
        readings = hostile_log(random)
        before = place([])
        cursor = before.cursor
        for count, reading in enumerate(readings, start=1):
            whole = place(readings[:count])
            if following := extend(cursor, [reading], AgeUnit.CYCLES):
                extended += 1
                assert whole.ages == before.ages | following.ages, readings[:count]
                assert whole.set_aside == before.set_aside, readings[:count]
                np.testing.assert_array_equal(whole.cursor._replace(ceiling=0), following.cursor._replace(ceiling=0))
            before, cursor = whole, (following or whole).cursor
    assert extended > 400


@pytest.mark.parametrize(
    "log",
    [
        timed([*range(60), 0, 1]),
        timed([21, 22, 65513, 23]),
        untimed([22, 65513, 23]),
        timed([*np.arange(1.5, 60), *np.arange(0.2, 9)]),
    ],
)
def test_after_an_oddity_readings_follow_on_without_the_whole_log(log):
    last = log[-1]
    following = last._replace(
        cycle=last.cycle + 1, measured_at=last.measured_at and last.measured_at + timedelta(hours=6)
    )
    assert extend(place(log).cursor, [following], AgeUnit.CYCLES)


@pytest.mark.parametrize(
    ("spacing_hours", "error_hours"),
    [
        (24, lambda cycle: -9000 * (cycle == 80)),
        (24, lambda cycle: 9000 * (cycle == 80)),
        (24, lambda cycle: -90_000 * (cycle >= 80)),
        (24, lambda cycle: -90_000 * (70 <= cycle < 90)),
        (1, lambda cycle: -9 * (cycle >= 80)),
        (1 / 12, lambda cycle: -(cycle >= 80)),
        (1 / 60, lambda cycle: -(cycle >= 80)),
    ],
)
def test_a_wrong_clock_under_an_unbroken_count_changes_neither_age_nor_pace(spacing_hours, error_hours):
    cycles = range(1, 101)
    timeline = place(timed(cycles, hours=[spacing_hours * cycle + error_hours(cycle) for cycle in cycles]))
    assert (list(timeline.ages.values()), timeline.events) == (list(cycles), [])
    # A clock that was put back for good hides that much use: here at most one hour in eight.
    assert timeline.cursor.hours_per_age == pytest.approx(spacing_hours, rel=0.15)


@pytest.mark.parametrize(
    "cycles", [[66, 67, *range(66)], [*np.arange(1.5, 60), *np.arange(0.2, 40)], [*range(1, 50), 0, 0.5]]
)
def test_a_reset_that_repeats_no_count_is_still_a_reset(cycles):
    readings = timed(cycles)
    assert list(place(readings).ages) == readings
    assert [event.type for event in place(readings).events] == ["counter_reset"]


def test_times_of_sending_do_not_rule_out_a_gap():
    cycles = [*range(1, 11), 60, 61]
    assert ages(timed(cycles, hours=[index / 3600 for index in range(12)])) == cycles
