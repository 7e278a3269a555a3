"""An episode is one fleet, watched at one age through one gateway: who teaches, who is asked, and the answers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from app.prognostics.background import Background
from app.prognostics.life import summary, sums
from app.prognostics.life.histories import LEAST_READINGS
from app.prognostics.records import ESTIMATE, Floats, Records, Sibling
from benchmarks.accuracy.training.curves import Curves
from benchmarks.accuracy.training.gateways import Gateway
from benchmarks.accuracy.training.simulated import log_uniform

Source = Callable[[int, Generator], Curves]  # draws a fleet of at most so many cells

ASKED_ALONE, ASKED_IN_COHORT, CHECKPOINT_GROWTH = 6, 14, 0.07
DATASHEET_SD = 0.45  # of its logarithm, with heavy tails: a factor of two is within the usual


@dataclass(frozen=True)
class Episode:
    siblings: list[Sibling]
    threshold: float
    summaries: Floats  # of the cells that are asked
    backgrounds: list[Background]
    ruls: Floats
    censored: np.ndarray  # the curve stopped first, so the RUL is a lower bound


def draw(source: Source, in_cohort: bool, random: Generator) -> Episode | None:
    """None if no cell that is asked lives to be forecast."""
    teachers = round(log_uniform(random, 1, 100) if random.random() < 0.45 else random.uniform(8, 26)) * in_cohort
    in_step = in_cohort and random.random() < 0.5
    fleet = source(teachers if in_step else teachers + (7 if in_cohort else 3), random)
    count, typical = len(fleet.cells), fleet.typical_life
    age = typical * _stage(random)
    if age < 2:
        return None
    gateway, questions = Gateway.draw(age, fleet.measured, random), ASKED_IN_COHORT if in_cohort else ASKED_ALONE
    if in_step:  # the cohort may have learned a while ago
        teachers, taught_until = count, np.full(count, age * min(random.uniform(0.6, 1.6), 1))
        asked, asked_at = np.arange(min(questions, count)), np.full(min(questions, count), age)
    else:
        teachers = min(teachers, count - max(1, min(7, count // 3)))
        staggered = typical * random.uniform(0.2, 3) * random.random(count)
        taught_until = staggered if random.random() < 0.3 else np.full(count, np.inf)
        asked, asked_at = np.resize(np.arange(teachers, count), questions), age * random.uniform(0.6, 1, questions)

    lives = np.array([cell.life(fleet.threshold) for cell in fleet.cells])
    dated = lives * random.lognormal(0, 1.2 * gateway.noise_sd + gateway.step, count)  # as a tracker would date them
    until = np.where(np.arange(count) < teachers, np.minimum(taught_until, dated), 0)
    np.maximum.at(until, asked, asked_at)
    readings = [gateway.report(cell, last, random) for cell, last in zip(fleet.cells, until, strict=True)]
    ends = np.minimum(lives, [cell.ages[-1] for cell in fleet.cells])
    moments = [
        (cell, np.searchsorted(readings[cell]["age"], at, "right") - 1)
        for cell, at in zip(asked, asked_at, strict=True)
    ]
    moments = [
        (cell, row)
        for (cell, row), at in zip(moments, asked_at, strict=True)
        if row >= LEAST_READINGS - 1 and max(at, readings[cell]["age"][row]) < 0.998 * ends[cell]
    ]
    if not moments:
        return None
    taught = [_checkpoint_rows(readings[cell]["age"], taught_until[cell]) for cell in range(teachers)]
    *checkpoints, summaries = _summarise(readings, taught, moments)

    told = _conditions(fleet, random)
    siblings = [
        Sibling(
            rows, fleet.threshold, life if 0 < life <= last and life < np.inf else None, Background(conditions=known)
        )
        for rows, life, last, known in zip(checkpoints, dated.tolist(), taught_until, told, strict=False)
        if len(rows)
    ]
    cells = np.array([cell for cell, _ in moments])
    errors = np.where(random.random(len(cells)) < 0.3, 0.85 * DATASHEET_SD * random.standard_t(6, len(cells)), np.nan)
    backgrounds = [
        Background(rated_cycle_life=typical * np.exp(error), conditions=told[cell])
        for cell, error in zip(cells, errors.clip(-3, 3), strict=True)
    ]
    ruls = ends[cells] - summaries[:, summary.SEEN_AGE]
    return Episode(siblings, fleet.threshold, summaries, backgrounds, ruls, np.isinf(lives[cells]))


def _stage(random: Generator) -> float:
    """The fleet's age in typical lives. Most fleets in service are young, and some are brand new."""
    stages = [1.25 * random.random() ** 1.3, random.uniform(1.25, 2.5), log_uniform(random, 0.001, 0.05)]
    return float(random.choice(stages, p=[0.85, 0.07, 0.08]))


def _conditions(fleet: Curves, random: Generator) -> list:
    """Mostly none. When they are told, they are now and then those of other cells, and so say nothing."""
    if random.random() > 0.35:
        return [{}] * len(fleet.cells)
    order = random.permutation(len(fleet.cells)) if random.random() < 0.2 else range(len(fleet.cells))
    return [fleet.cells[index].conditions for index in order]


def _checkpoint_rows(ages: Floats, until: float) -> np.ndarray:
    rungs = np.floor(np.log(ages[ages <= until] + 0.01) / CHECKPOINT_GROWTH)
    return np.flatnonzero(np.diff(rungs, append=np.inf))


def _summarise(readings: list[Records], taught: list[np.ndarray], moments: list[tuple[int, int]]) -> list[Floats]:
    """Summaries at each teacher's rows, and last at the moments. No tracker is needed, as no reading is faulty."""
    lengths = np.array([len(rows) for rows in readings])
    starts, flat = (
        np.cumsum(lengths) - lengths,
        np.frombuffer(b"".join(map(np.ndarray.tobytes, readings)), readings[0].dtype),
    )
    wanted = np.concatenate(
        [*(starts[cell] + rows for cell, rows in enumerate(taught)), [starts[c] + r for c, r in moments]]
    )
    _, memories = sums.advance(
        np.repeat(summary.start(), len(lengths)), flat, np.ones(len(flat), bool), lengths, wanted
    )
    estimates = np.zeros(len(wanted), ESTIMATE)
    estimates["age"] = flat["age"][wanted]
    return np.split(summary.summarise(memories, estimates), np.cumsum([len(rows) for rows in taught], dtype=int))
