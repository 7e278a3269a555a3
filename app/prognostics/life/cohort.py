"""All that a cohort teaches, and the evidence that it gives the second network about a cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.background import Background
from app.prognostics.life import conditions, histories, peers, pooling, stages, textbook
from app.prognostics.life.grid import Place
from app.prognostics.life.network import Network
from app.prognostics.life.service import Service
from app.prognostics.life.trends import Trends, columns, steadied
from app.prognostics.records import Floats, Sibling

ESTIMATES, FEATURES = 6, 30  # that a cohort gives


@dataclass(frozen=True)
class Overall:
    slope_prior: Floats
    progress: Floats  # features of how many lives the cohort has seen


@dataclass(frozen=True)
class Cohort:
    overall: Overall
    shapes: pooling.Shapes
    peers: peers.Peers
    stages: stages.Stages
    conditions: conditions.Conditions | None

    def consult(
        self, trends: Trends, forecasts: Floats, place: Place, backgrounds: Sequence[Background]
    ) -> tuple[Floats, Floats]:
        """Estimates of the outcome, and features of how good those are."""
        count = len(trends.age)
        effects, likeness, explained = np.zeros(count), np.zeros((count, 1)), np.zeros(count)
        if self.conditions and backgrounds:
            effects, likeness = self.conditions.predict([background.conditions for background in backgrounds])
            explained = self.conditions.explained * likeness.max(axis=1)
        log_lives, by_age = self.peers.consult(trends.age, peers.looks_of(trends, forecasts, effects), likeness, place)
        outcome, by_stage = self.stages.consult(trends, forecasts, effects)
        estimates = columns(textbook.outcomes_of(trends.age[:, None], log_lives), outcome)
        progress = self.overall.progress[None].repeat(count, axis=0)
        return estimates, columns(by_age, by_stage, progress, explained, effects)


def learn(siblings: Sequence[Sibling], network: Network) -> Cohort | None:
    """`network` is the textbook's."""
    if not (siblings := histories.teachable(siblings)):
        return None
    slope_prior = pooling.slope_prior(np.array([sibling.checkpoints[-1] for sibling in siblings]))
    laid = histories.lay_out(siblings, network, slope_prior)
    by_conditions, effects = conditions.fit([sibling.background.conditions for sibling in siblings], laid.log_lives)
    laid = stages.revised(laid, effects)
    finished, least_sd, variety = laid.life_sds == 0, np.quantile(laid.life_sds, 0.1), laid.log_lives.std()
    progress = np.array([1, np.log(len(finished)) / 3, finished.mean(), np.sqrt(least_sd), np.tanh(variety)])
    overall = Overall(slope_prior, progress)
    return Cohort(overall, laid.shapes, peers.fit(laid, effects), stages.fit(laid, effects), by_conditions)


def inputs_of(
    network: Network, cohort: Cohort | None, trends: Trends, service: Service, backgrounds: Sequence[Background]
) -> tuple[Floats, Floats]:
    """The second network's features and anchors. An anchor that is missing repeats the textbook's forecast."""
    if cohort:
        place = Place.of(trends.age, cohort.shapes.log_ages)
        trends, standing = cohort.shapes.pool(trends, place)
        features, forecasts = textbook.forecast(network, trends)
        estimates, quality = cohort.consult(trends, forecasts, place, backgrounds)
        evidence = columns(standing, quality)
    else:
        features, forecasts = textbook.forecast(network, steadied(trends))
        estimates, evidence = forecasts[:, :1].repeat(ESTIMATES, axis=1), np.zeros((len(features), FEATURES))
    median = forecasts[:, :1]
    rated = np.isfinite(service.rated_life)[:, None]
    rated_ahead = np.where(rated, np.log(service.rated_life / trends.age)[:, None], 0.0)
    # A cell may outlive its datasheet, so this anchor falls only slowly once it has.
    anchors = columns(
        median, estimates, np.where(rated, np.log(np.logaddexp(0.0, 3 * np.expm1(rated_ahead)) / 3), median)
    )
    departures = np.arcsinh(columns(anchors[:, 1:] - median, 3 * (estimates[:, [0, 3, 4, 5]] - estimates[:, 2:3])))
    own = median / 2, np.log(forecasts[:, 1:])
    return columns(features, *own, rated, np.arcsinh(rated_ahead), departures, evidence), anchors
