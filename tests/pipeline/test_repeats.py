from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from app.errors import Conflict
from app.pipeline.posted import Measurement
from app.pipeline.repeats import Repeat, slot
from app.prognostics.timeline import AgeUnit, Reading

START = datetime(2024, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("unit", AgeUnit)
def test_no_run_of_posts_puts_two_readings_in_one_slot_or_loses_one_unasked(unit):
    random, corrections = Random(0), 0
    times = [START] if unit is AgeUnit.DAYS else [None, *(START + timedelta(hours=h) for h in (0, 0.01, 6, 12, 90))]
    earlier_cycles = [Reading(float(cycle), 2, START - timedelta(days=600 - cycle)) for cycle in range(580, 600)]
    for _ in range(400):
        stored = {}
        for _ in range(10):
            reading = Reading(600, random.choice([1.7, 1.8]), random.choice(times), bms_number=random.choice([0, 0, 1]))
            posted = Measurement(capacity_ah=1, bms_number=random.choice([None, reading.bms_number]))
            replacing, log = random.random() < 0.4, [*earlier_cycles, *stored.values()]
            try:
                new, old, is_duplicate = Repeat(posted, reading, stored, unit, replacing, log.copy).judge()
            except Conflict:
                continue
            assert new.capacity_ah == reading.capacity_ah
            if old:
                assert stored.pop(slot(old)) == old
                assert replacing or (is_duplicate and old.capacity_ah == new.capacity_ah)
                corrections += not is_duplicate
            assert slot(new) not in stored
            stored[slot(new)] = new
    assert corrections > 100
