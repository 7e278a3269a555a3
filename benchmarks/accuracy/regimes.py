"""What is known, and what is asked, in each regime. A moment is a cell's index and its number of readings.

No age depends on the cell's own life, so the honest distribution scores best.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from random import Random
from statistics import median

from app.prognostics.metrics import SCORING_STAGES
from benchmarks.accuracy.fleets import Fleet

LEAST_READINGS = 3
LARGE_FLEET, FLEET_FOR_TWO_FOLDS, LEAST_KNOWN_SHARE = 12, 20, 0.85
YOUNG_STAGES = ((0.08, 0.22), (0.22, 0.45))  # how long a young fleet has been watched, in typical lives
LATEST_SHARE_OF_CUT_OFF = 0.8

Moment = tuple[int, int]


@dataclass(frozen=True)
class Trial:
    teachers: list[Moment]
    questions: list[Moment]


def cold(fleet: Fleet) -> Iterator[Trial]:
    """No sibling is known."""
    yield Trial([], _through_life(fleet, fleet.scored))


def young(fleet: Fleet) -> Iterator[Trial]:
    """All cells age together, and have been watched for under half a life."""
    start = median(cell.observations["age"][0] for cell in fleet.cells)
    shares = [low * (high / low) ** Random(f"{fleet.cells[0].name} {low, high}").random() for low, high in YOUNG_STAGES]
    return _together(fleet, [start + share * fleet.typical_life for share in shares])


def siblings(fleet: Fleet) -> Iterator[Trial]:
    """The other folds' whole histories are known."""
    folds = 2 if len(fleet.cells) >= FLEET_FOR_TWO_FOLDS else 4
    for fold in range(folds):
        teachers = [index for index in range(len(fleet.cells)) if index % folds != fold]
        yield Trial(_at(fleet, teachers, inf), _through_life(fleet, [i for i in fleet.scored if i % folds == fold]))


def in_step(fleet: Fleet) -> Iterator[Trial]:
    """All cells age together: before the first end of life, and when 10 % and 30 % have ended."""
    lives = sorted(fleet.scored.values())
    return _together(fleet, [0.7 * lives[0], lives[len(lives) // 10], lives[3 * len(lives) // 10]])


REGIMES = {regime.__name__: regime for regime in (cold, young, siblings, in_step)}


def _together(fleet: Fleet, ages: list[float]) -> Iterator[Trial]:
    if len(fleet.cells) >= LARGE_FLEET and len(fleet.scored) >= LEAST_KNOWN_SHARE * len(fleet.cells):
        for moments in dict.fromkeys(tuple(_at(fleet, range(len(fleet.cells)), age)) for age in ages):
            yield Trial(list(moments), _scorable(fleet, moments))


def _at(fleet: Fleet, indices: Iterable[int], age: float) -> list[Moment]:
    return [(index, readings) for index in indices if (readings := fleet.cells[index].readings_until(age))]


def _through_life(fleet: Fleet, indices: Iterable[int]) -> list[Moment]:
    typical, moments = fleet.typical_life, []
    for index in indices:
        random = Random(index)
        for stage in pairwise(SCORING_STAGES):
            moments += _at(fleet, [index], typical * random.uniform(*stage))
    return _scorable(fleet, dict.fromkeys(moments))


def _scorable(fleet: Fleet, moments: Iterable[Moment]) -> list[Moment]:
    ends = {index: min(life, LATEST_SHARE_OF_CUT_OFF * fleet.cut_off) for index, life in fleet.scored.items()}
    return [
        (index, readings)
        for index, readings in moments
        if readings >= LEAST_READINGS and fleet.cells[index].observations["age"][readings - 1] < ends.get(index, 0)
    ]
