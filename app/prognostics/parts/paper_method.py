"""Makes a method of the service from a predictor, with PF-U and its two-cycle rule as a switch."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar, TypeVar

import numpy as np

from app.prognostics import quantiles
from app.prognostics.method import Method, Situation
from app.prognostics.parts import pf_u
from app.prognostics.parts.draws import even_normals
from app.prognostics.parts.predictor import PaperParams, Predictor, joined, step_some
from app.prognostics.parts.published.models import MaDoubleExponential
from app.prognostics.parts.published.pf_u import PlainPfU
from app.prognostics.parts.published.plain_filter import PlainFilter, resample
from app.prognostics.parts.siblings import curves
from app.prognostics.records import OBSERVATION, Floats, Learned, Records, Sibling

# With PF-U the predictor is kept this many readings behind, and catches up only for a forecast that is not made at
# a regeneration (Ma 2021, section 3.4, step 2). That saves storing its earlier states.
HELD_BACK = 2
# Cells are worked on in groups of about this many particles, which stay in the processor's cache.
GROUP_PARTICLES = 16_000
# No paper widens its interval, sets a floor on its noise, or thins its history.
PUBLISHED_BY_ALL = {"rate_uncertainty": 0.0, "min_noise_sd": 1e-5, "window": 1000}

P = TypeVar("P", bound=PaperParams)


class PaperMethod(Method[P]):
    # The paper's values, where they differ from the defaults.
    published: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def compose(self, params: P, learned: Learned | None) -> Predictor:
        """The method's parts, put together."""

    def published_defaults(self) -> dict[str, Any]:
        """The defaults that `as_published` changes."""
        known = {field.name for field in fields(self.params_type)}
        return {name: value for name, value in {**PUBLISHED_BY_ALL, **self.published}.items() if name in known}

    def ma_filter(self, params: P) -> PlainFilter:
        """The filter whose particles PF-U tests, as published."""
        return PlainFilter(MaDoubleExponential(), resample, pf_u.PARTICLES, params.seed)

    def _detector(self, params: P) -> pf_u.Detector:
        return PlainPfU(self.ma_filter(params)) if params.as_published else pf_u.PfU(params.seed)

    def detects_regeneration(self, params: P) -> bool:
        return params.pf_u

    def start(self, params: P, learned: Learned | None) -> Records:
        held = np.zeros((1, HELD_BACK), OBSERVATION)
        switch = {"pf_u": self._detector(params).start(), "held": held} if params.pf_u else {}
        return joined(readings=np.zeros(1, "i8"), predictor=self.compose(params, learned).start(), **switch)

    def step(
        self, states: Records, observations: Records, params: P, learned: Learned | None
    ) -> tuple[Records, Floats | None]:
        predictor = self.compose(params, learned)
        states = np.frombuffer(bytearray(states.tobytes()), states.dtype)  # `copy` goes field by field, slowly
        regained = np.zeros(len(states))
        for rows in _groups(len(states), params):
            if params.pf_u:
                regained[rows] = self._detector(params).step(states["pf_u"][rows], observations[rows])
                _step_behind(predictor, states[rows], observations[rows])
            else:
                predictor.step(states["predictor"][rows], observations[rows])
        states["readings"] += 1
        return states, regained if params.pf_u else None

    def forecast(self, states: Records, situation: Situation, params: P, learned: Learned | None) -> Floats:
        predictor = self.compose(params, learned)
        ages, thresholds = situation.estimates["age"], situation.unshifted_thresholds
        ruls = np.full((len(states), len(quantiles.PROBABILITIES)), np.nan)
        ready = np.flatnonzero(states["readings"] >= predictor.warm_up)
        for group in _groups(len(ready), params):
            rows = ready[group]
            origins = _origins(predictor, states[rows]) if params.pf_u else states["predictor"][rows]
            lives = predictor.lives(origins, thresholds[rows], ages[rows] + params.horizon)
            # A model's own noise does not cover its being the wrong model, so each path also runs fast or slow.
            slowness = np.exp(params.rate_uncertainty * even_normals(lives.shape[-1]))
            ruls[rows] = quantiles.from_samples(np.sort(np.maximum(lives - ages[rows, None], 0)) * slowness)
        return ruls

    def learn(self, siblings: Sequence[Sibling], params: P) -> Learned | None:
        lessons = curves(siblings)
        return None if lessons is None else self.compose(params, None).learn(lessons)


def _groups(cells: int, params: PaperParams) -> Iterator[slice]:
    size = GROUP_PARTICLES // params.particles
    return (slice(first, first + size) for first in range(0, cells, size))


def _step_behind(predictor: Predictor, states: Records, observations: Records) -> None:
    held = states["held"]
    step_some(predictor.step, states["predictor"], held[:, 0], states["readings"] >= HELD_BACK)
    held[:, :-1] = held[:, 1:]
    held[:, -1] = observations


def _origins(predictor: Predictor, states: Records) -> Records:
    """The predictor's states to forecast from: up to date, or two readings old at a regeneration."""
    too_young = states["readings"] < predictor.warm_up + HELD_BACK
    up_to_date = (states["pf_u"]["since_regeneration"] > 0) | too_young
    for turn in range(HELD_BACK):
        step_some(predictor.step, states["predictor"], states["held"][:, turn], up_to_date)
    return states["predictor"]
