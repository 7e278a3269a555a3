"""Turns episodes into rows for a network, through the code that serves forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from app.prognostics.life import cohort, model, textbook
from app.prognostics.life.network import Network
from app.prognostics.life.service import service_of
from app.prognostics.life.trends import SLOPE_PRIOR, steadied, trends_of
from app.prognostics.records import Floats
from benchmarks.accuracy.training import episodes
from benchmarks.accuracy.training.episodes import Episode, Source

SIMULATED = -1  # in place of a fleet's index


@dataclass(frozen=True)
class Examples:
    features: Floats
    anchors: Floats
    outcomes: Floats  # log(RUL / age)
    censored: np.ndarray
    bases: np.ndarray  # of model.BASES
    fleets: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Examples":
        return Examples(*(column[rows] for column in vars(self).values()))


def join(parts: Iterable[Examples]) -> Examples:
    parts = list(parts)
    return Examples(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Examples)))


def drawn(source: Source, count: int, in_cohort: bool, seed: Sequence[int]) -> Iterator[Episode]:
    return filter(None, (episodes.draw(source, in_cohort, np.random.default_rng([*seed, i])) for i in range(count)))


def alone(some: Iterable[Episode], fleet: int, first: Network | None) -> Examples:
    """Rows with no cohort, for the second network; or, without the `first`, for that one."""
    some = list(some)
    summaries, ruls, censored = (
        np.concatenate([getattr(episode, name) for episode in some]) for name in ("summaries", "ruls", "censored")
    )
    backgrounds = [background for episode in some for background in episode.backgrounds]
    service = service_of(summaries, backgrounds)
    trends = trends_of(summaries, np.concatenate([[e.threshold] * len(e.ruls) for e in some]), service, SLOPE_PRIOR)
    inputs = (
        cohort.inputs_of(first, None, trends, service, backgrounds) if first else textbook.inputs_of(steadied(trends))
    )
    return _examples(inputs, np.log(ruls / trends.age), censored, model.COLD, fleet)


def in_cohort(episode: Episode, fleet: int, first: Network) -> Examples:
    taught, service = cohort.learn(episode.siblings, first), service_of(episode.summaries, episode.backgrounds)
    thresholds = np.full(len(episode.ruls), episode.threshold)
    trends = trends_of(episode.summaries, thresholds, service, taught.overall.slope_prior if taught else SLOPE_PRIOR)
    inputs = cohort.inputs_of(first, taught, trends, service, episode.backgrounds)
    return _examples(inputs, np.log(episode.ruls / trends.age), episode.censored, model.basis_of(taught), fleet)


def _examples(
    inputs: tuple[Floats, Floats], outcomes: Floats, censored: np.ndarray, basis: int, fleet: int
) -> Examples:
    features, anchors, outcomes = (values.astype(np.float32) for values in (*inputs, outcomes))
    return Examples(features, anchors, outcomes, censored, np.full(len(outcomes), basis), np.full(len(outcomes), fleet))
