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
DATASHEET_SD = 0.4  # the scale of Student's t on its logarithm: one in six is wrong by over a factor of two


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
        teachers, taught_until = count, np.full(count, age * min(random.uniform(0.08, 4) ** 0.8, 1))
        asked, asked_at = np.arange(min(questions, count)), np.full(min(questions, count), age)
    else:
        teachers = min(teachers, count - max(1, min(7, count // 3)))
        staggered = typical * random.uniform(0.2, 3) * random.random(count)
        taught_until = staggered if random.random() < 0.3 else np.full(count, np.inf)
        asked, asked_at = np.resize(np.arange(teachers, count), questions), age * random.uniform(0.6, 1, questions)
        if random.random() < 0.5:  # as in the service, where a living cell is among its cohort's teachers
            taught_until[teachers:] = age * min(random.uniform(0.5, 2), 1)
            teachers, asked = count, np.arange(teachers, count)
            asked_at = np.full(len(asked), age)

    lives = np.array([cell.life(fleet.threshold) for cell in fleet.cells])
    dated = lives * random.lognormal(0, 1.2 * gateway.noise_sd + gateway.step, count)  # as a tracker would date them
    until = np.where(np.arange(count) < teachers, np.minimum(taught_until, dated), 0)
    np.maximum.at(until, asked, asked_at)
    readings = [gateway.report(cell, last, random) for cell, last in zip(fleet.cells, until, strict=True)]
    stops = np.array([cell.ages[-1] for cell in fleet.cells])
    ends = np.minimum(lives, stops)
    # RUL counts from the latest reading, so a cell that has ended since then is still asked.
    rows = [np.searchsorted(readings[cell]["age"], at, "right") - 1 for cell, at in zip(asked, asked_at, strict=True)]
    moments = [
        (cell, row)
        for cell, row, at in zip(asked, rows, asked_at, strict=True)
        if row >= LEAST_READINGS - 1 and readings[cell]["age"][row] < 0.998 * ends[cell] and at <= stops[cell]
    ]
    if not moments:
        return None
    taught = [_checkpoint_rows(readings[cell]["age"], taught_until[cell]) for cell in range(teachers)]
    *checkpoints, summaries = _summarise(readings, taught, moments)

    told = _backgrounds(fleet, typical, random)
    siblings = [
        Sibling(rows, fleet.threshold, life if 0 < life <= last and life < np.inf else None, known)
        for rows, life, last, known in zip(checkpoints, dated.tolist(), taught_until, told, strict=False)
        if len(rows)
    ]
    cells = np.array([cell for cell, _ in moments])
    ruls = ends[cells] - summaries[:, summary.SEEN_AGE]
    return Episode(siblings, fleet.threshold, summaries, [told[cell] for cell in cells], ruls, np.isinf(lives[cells]))


def _stage(random: Generator) -> float:
    """The fleet's age in typical lives. It is asked about all through life, and more often when brand new."""
    stages = [random.uniform(0, 1.25), random.uniform(1.25, 2.5), log_uniform(random, 0.001, 0.05)]
    return float(random.choice(stages, p=[0.85, 0.07, 0.08]))


def _backgrounds(fleet: Curves, typical_life: float, random: Generator) -> list[Background]:
    """Now and then a datasheet, or conditions. Conditions are sometimes those of other cells, and so say nothing."""
    error = np.clip(DATASHEET_SD * random.standard_t(4), -3, 3) if random.random() < 0.3 else np.nan
    told = random.random() < 0.3
    order = random.permutation(len(fleet.cells)) if random.random() < 0.2 else range(len(fleet.cells))
    rated = typical_life * np.exp(error)
    return [Background(rated_cycle_life=rated, conditions=fleet.cells[i].conditions if told else {}) for i in order]


def _checkpoint_rows(ages: Floats, until: float) -> np.ndarray:
    rungs = np.floor(np.log(ages[ages <= until] + 0.01) / CHECKPOINT_GROWTH)
    return np.flatnonzero(np.diff(rungs, append=np.inf))


def _summarise(readings: list[Records], taught: list[np.ndarray], moments: list[tuple[int, int]]) -> list[Floats]:
    """Summaries at each teacher's rows, and last at the moments. No tracker is needed, as no reading is faulty."""
    lengths = np.array([len(rows) for rows in readings])
    flat = np.frombuffer(b"".join(rows.tobytes() for rows in readings), readings[0].dtype)
    starts, blank = np.cumsum(lengths) - lengths, summary.start().repeat(len(lengths))
    asked = [starts[cell] + row for cell, row in moments]
    wanted = np.concatenate([*(starts[cell] + rows for cell, rows in enumerate(taught)), asked])
    _, memories = sums.advance(blank, flat, np.ones(len(flat), bool), lengths, wanted)
    estimates = np.zeros(len(wanted), ESTIMATE)
    estimates["age"] = flat["age"][wanted]
    return np.split(summary.summarise(memories, estimates), np.cumsum([len(rows) for rows in taught], dtype=int))
