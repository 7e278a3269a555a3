"""All that a cohort teaches, and the evidence that it gives the second network about a cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.background import Background
from app.prognostics.life import conditions, histories, peers, pooling, stages, textbook
from app.prognostics.life.network import Network
from app.prognostics.life.service import Service
from app.prognostics.life.trends import Trends, columns
from app.prognostics.records import Floats, Sibling

ESTIMATES, FEATURES = 5, 30  # of `Cohort.consult`


@dataclass(frozen=True)
class Pooled:
    slope_prior: Floats
    log_ages: Floats
    shapes: Floats
    progress: Floats  # features of how many lives the cohort has seen


@dataclass(frozen=True)
class Cohort:
    pooled: Pooled
    peers: peers.Peers
    stages: stages.Stages
    conditions: conditions.Conditions | None

    def consult(
        self, trends: Trends, forecasts: Floats, backgrounds: Sequence[Background]
    ) -> tuple[Trends, Floats, Floats]:
        """The pooled trends; estimates of the outcome; and features of how good those are."""
        count, log_ages, grid = len(trends.age), np.log(trends.age), self.pooled.log_ages
        effects, likeness, explained = np.zeros(count), np.zeros((count, 1)), np.zeros(count)
        if self.conditions and backgrounds:
            effects, likeness = self.conditions.predict([background.conditions for background in backgrounds])
            explained = self.conditions.explained * likeness.max(axis=1)

        index, along = histories.locate(log_ages, grid)
        # Siblings say less of a cell younger than the grid, and nothing of one older than them all.
        outside = np.maximum(np.maximum(grid[0] - log_ages, log_ages - grid[-1]), 0.0)
        presence = np.minimum(histories.between(self.peers.spreads[:, 0], index, along), 1.0)
        shapes = histories.between(self.pooled.shapes, index, along)
        pooled, standing = pooling.pool(trends, shapes, presence**2 * np.exp(-10 * outside))
        log_lives, by_age = self.peers.consult(
            trends.age, peers.looks_of(trends, forecasts, effects), likeness, index, along
        )
        outcome, by_stage = self.stages.consult(trends, forecasts, effects)
        estimates = columns(textbook.outcomes_of(trends.age[:, None], log_lives), outcome)
        progress = np.broadcast_to(self.pooled.progress, (count, len(self.pooled.progress)))
        own = forecasts[:, 0] / 2, np.log(forecasts[:, 1] + forecasts[:, 2])
        features = columns(standing, by_age, by_stage, progress, *own, presence, np.tanh(outside), explained, effects)
        return pooled, estimates, features


def learn(siblings: Sequence[Sibling], network: Network) -> Cohort | None:
    """`network` is the textbook's."""
    if not (siblings := histories.teachable(siblings)):
        return None
    slope_prior = pooling.slope_prior(np.array([sibling.checkpoints[-1] for sibling in siblings]))
    laid = histories.lay_out(siblings, network, slope_prior)
    by_conditions, effects = conditions.fit([sibling.background.conditions for sibling in siblings], laid.log_lives)
    finished = laid.life_sds == 0
    least_sd = np.quantile(laid.life_sds, 0.1)
    progress = np.array(
        [1, np.log(len(finished)) / 3, finished.mean(), np.sqrt(least_sd), np.tanh(laid.log_lives.std())]
    )
    pooled = Pooled(slope_prior, laid.log_ages, pooling.fit_shapes(laid), progress)
    return Cohort(pooled, peers.fit(laid, effects), stages.fit(laid, effects), by_conditions)


def inputs_of(
    network: Network, cohort: Cohort | None, trends: Trends, service: Service, backgrounds: Sequence[Background]
) -> tuple[Floats, Floats]:
    """The second network's features and anchors. An anchor that is missing repeats the textbook's forecast."""
    features, forecasts = textbook.forecast(network, trends)
    if cohort:
        pooled, estimates, evidence = cohort.consult(trends, forecasts, backgrounds)
        features, forecasts = textbook.forecast(network, pooled)
    else:
        estimates, evidence = np.repeat(forecasts[:, :1], ESTIMATES, axis=1), np.zeros((len(features), FEATURES))
    median = forecasts[:, :1]
    rated = np.isfinite(service.rated_life)[:, None]
    rated_ahead = np.where(rated, np.log(service.rated_life / trends.age)[:, None], 0.0)
    # A cell may outlive its datasheet, so this anchor falls only slowly once it has.
    anchors = columns(
        median, estimates, np.where(rated, np.log(np.logaddexp(0.0, 3 * np.expm1(rated_ahead)) / 3), median)
    )
    departures = np.arcsinh(columns(anchors[:, 1:] - median, 3 * (estimates[:, [0, 3, 4]] - estimates[:, 2:3])))
    own = median / 2, np.log(forecasts[:, 1:])
    return columns(features, *own, rated, np.arcsinh(rated_ahead), departures, evidence), anchors
