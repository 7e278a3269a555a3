"""A short, seeded run of the fuzzer's targets. The long one is `python -m benchmarks.fuzz`."""

from random import Random

import pytest

from benchmarks.fuzz.seeds import SEEDS, TOKENS
from benchmarks.fuzz.targets import TARGETS

RUNS = {"text": 250, "workbook": 200, "samples": 100, "numbers": 2000, "times": 2000}


def damaged(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(data) + 1)
        data[at : at + draw.randrange(4)] = draw.choice(
            [draw.choice(TOKENS), draw.choice(TOKENS), draw.randbytes(2), b""]
        )
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_damage_gives_values_or_a_clear_refusal_and_nothing_else(name):
    target, draw = TARGETS[name], Random(0)
    assert all(map(target, SEEDS[name]))
    assert {target(damaged(draw.choice(SEEDS[name]), draw)) for _ in range(RUNS[name])} == {True, False}
