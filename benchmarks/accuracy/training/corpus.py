"""Draws all the episodes that training needs, in chunks that are seeded one by one and can be made side by side."""

from concurrent.futures import Executor
from functools import partial

from app.prognostics.life.network import Network
from app.prognostics.life.summary import AGE
from benchmarks.accuracy.training import examples
from benchmarks.accuracy.training.curves import Curves, varied
from benchmarks.accuracy.training.episodes import Source
from benchmarks.accuracy.training.examples import SIMULATED, Examples
from benchmarks.accuracy.training.simulated import simulated, unusual

# A chunk has this many episodes with no cohort, and this many with one.
ALONE, IN_COHORT = 120, 100
SIMULATED_CHUNKS = 9  # beside one chunk of each real fleet
UNUSUAL_CHUNKS = 4
TEXTBOOK_CHUNKS, TEXTBOOK_EPISODES = 6, 500


def for_textbook(pool: Executor, rounds: int, seed: int) -> Examples:
    return examples.join(pool.map(_textbook_chunk, [(seed, 0, chunk) for chunk in range(rounds * TEXTBOOK_CHUNKS)]))


def one_round(pool: Executor, fleets: list[Curves], textbook: Network, seed: int, round_: int) -> Examples:
    """Every real fleet counts the same, however many cells it has."""
    sources = [partial(varied, fleet) for fleet in fleets] + [simulated] * SIMULATED_CHUNKS
    indices = [*range(len(fleets)), *[SIMULATED] * SIMULATED_CHUNKS]
    seeds = [(seed, 1 + round_, chunk) for chunk in range(len(sources))]
    return examples.join(pool.map(partial(_chunk, textbook), sources, indices, seeds))


def unusual_round(pool: Executor, textbook: Network, seed: int, round_: int) -> Examples:
    seeds = [(seed, 1 + round_, chunk, 2) for chunk in range(UNUSUAL_CHUNKS)]
    return examples.join(pool.map(partial(_unusual_chunk, textbook), seeds))


def _unusual_chunk(textbook: Network, seed: tuple[int, ...]) -> Examples:
    """Teaches that older siblings outweigh the textbook. Other episodes are dropped, as they would bend the prior."""
    return examples.join(
        examples.in_cohort(episode, SIMULATED, textbook)
        for episode in examples.drawn(unusual, IN_COHORT, True, seed)
        if any(sibling.life or sibling.ages[-1] > 2 * episode.summaries[:, AGE].max() for sibling in episode.siblings)
    )


def _textbook_chunk(seed: tuple[int, ...]) -> Examples:
    return examples.alone(examples.drawn(simulated, TEXTBOOK_EPISODES, False, seed), SIMULATED, None)


def _chunk(textbook: Network, source: Source, fleet: int, seed: tuple[int, ...]) -> Examples:
    alone = examples.alone(examples.drawn(source, ALONE, False, (*seed, 0)), fleet, textbook)
    episodes = examples.drawn(source, IN_COHORT, True, (*seed, 1))
    return examples.join([alone, *(examples.in_cohort(episode, fleet, textbook) for episode in episodes)])
