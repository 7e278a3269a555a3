"""What is known, and what is asked, in each regime. A moment is a cell's index and its number of readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from random import Random

from benchmarks.accuracy.fleets import Fleet

STAGES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.97)  # of life; one forecast falls between each two
LEAST_READINGS = 3
LARGE_FLEET = 20
TRIOS = 5

Moment = tuple[int, int]


@dataclass(frozen=True)
class Trial:
    teachers: list[Moment]
    questions: list[Moment]


def cold(fleet: Fleet) -> Iterator[Trial]:
    """No sibling is known."""
    yield Trial([], _through_life(fleet, list(fleet.scored)))


def siblings(fleet: Fleet) -> Iterator[Trial]:
    """The other folds' whole histories are known."""
    folds = 2 if len(fleet.cells) >= 2 * LARGE_FLEET else 4
    for fold in range(folds):
        teachers = [index for index in range(len(fleet.cells)) if index % folds != fold]
        held_out = [index for index in fleet.scored if index % folds == fold]
        yield Trial(_at(fleet, teachers, inf), _through_life(fleet, held_out))


def in_step(fleet: Fleet) -> Iterator[Trial]:
    """All cells age together: before the first end of life, and when 10 % and 30 % have ended."""
    lives = sorted(fleet.scored.values())
    if len(fleet.cells) < LARGE_FLEET or len(lives) < 0.85 * len(fleet.cells):
        return
    for age in (0.7 * lives[0], lives[len(lives) // 10], lives[3 * len(lives) // 10]):
        living = [index for index, life in fleet.scored.items() if life > age]
        yield Trial(_at(fleet, list(range(len(fleet.cells))), age), _at(fleet, living, age))


def three_siblings(fleet: Fleet) -> Iterator[Trial]:
    """Three finished cells, drawn at random, are all that is known of a large fleet."""
    if len(fleet.cells) >= LARGE_FLEET:
        for seed in range(TRIOS):
            trio = Random(seed).sample(list(fleet.scored), 3)
            yield Trial(_at(fleet, trio, inf), _through_life(fleet, [i for i in fleet.scored if i not in trio]))


def cold_and_new(fleet: Fleet) -> Iterator[Trial]:
    """No sibling is known, and the cell is younger than in any other regime."""
    ages = {index: Random(index).uniform(0, STAGES[0]) * life for index, life in fleet.scored.items()}
    yield Trial([], [moment for index, age in ages.items() for moment in _at(fleet, [index], age)])


REGIMES = {regime.__name__: regime for regime in (cold, siblings, in_step, three_siblings, cold_and_new)}


def _at(fleet: Fleet, indices: list[int], age: float) -> list[Moment]:
    moments = [(index, fleet.cells[index].readings_until(age)) for index in indices]
    return [moment for moment in moments if moment[1] >= LEAST_READINGS]


def _through_life(fleet: Fleet, indices: list[int]) -> list[Moment]:
    lives, moments = fleet.scored, []
    for index in indices:
        random = Random(index)
        for earliest, latest in pairwise(STAGES):
            moments += _at(fleet, [index], random.uniform(earliest, latest) * lives[index])
    return moments
