import numpy as np
import pytest

from app.prognostics.life import summary
from app.prognostics.records import ESTIMATE
from tests.shared_data import observations


def summarise(ages, healths, shifts=0.0, usable=True):
    estimates, memory = np.zeros(len(ages), ESTIMATE), summary.start()
    estimates["age"], estimates["health"], estimates["shift"] = ages, healths, shifts
    estimates["readings"] = 1 + np.arange(len(ages))
    history, usable = observations(ages, healths), np.broadcast_to(usable, len(ages))
    for turn in range(len(ages)):
        memory.flags.writeable = False
        memory = summary.step(memory, estimates[turn : turn + 1], history[turn : turn + 1], usable[turn : turn + 1])
    return summary.summarise(memory, estimates[-1:])[0]


@pytest.mark.parametrize("ages", [np.arange(401.0), np.array([0, 0.5, 37, 150, 400]), np.array([300, 350, 400.0])])
def test_a_straight_fade_reads_the_same_however_it_is_sampled(ages):
    row = summarise(ages, 1 - ages / 4000)
    assert row[:2] == pytest.approx([400, 0.9])
    assert row[summary.LOST] == pytest.approx(0.1)
    assert row[summary.FADES] == pytest.approx(0.1)


def test_fades_match_their_integrals_on_a_parabola():
    ages = np.arange(1001.0)
    fades = summarise(ages, 1 - 0.1 * (ages / 1000) ** 2)[summary.FADES]
    assert fades == pytest.approx(0.2 * summary.POWERS / (summary.POWERS + 1), rel=1e-3)


def test_a_level_shift_is_not_fade():
    ages = np.arange(201.0)
    shifts = -0.05 * (ages > 150)
    row = summarise(ages, 1 - ages / 2000 + shifts, shifts)
    assert row[[summary.HEALTH, summary.LOST]] == pytest.approx([0.85, 0.1])
    assert row[summary.FADES] == pytest.approx(0.1)


def test_a_new_cell_below_its_rating_has_not_faded():
    assert summarise([1, 2, 3], [0.9] * 3)[summary.LOST] < 0.001


def test_an_overruled_first_reading_is_forgotten():
    row = summarise([1, 2, 3, 4, 5], [1.3, 1.3, 1.3, 1, 1], usable=[True, False, False, True, True])
    assert row[summary.LOST] == 0


def test_memory_is_small():
    assert summary.start().nbytes <= 1200
