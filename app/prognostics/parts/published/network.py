"""Wu's filter, whose network starts from a fit to the siblings' whole curves (Wu 2019, section IV.A)."""

from dataclasses import dataclass

import numpy as np

from app.prognostics.parts.fade.fitting import fit
from app.prognostics.parts.fade.network import ACTIVATIONS, OUTPUT_WEIGHTS, Network
from app.prognostics.parts.published.models import WuNetwork
from app.prognostics.parts.published.plain_filter import PlainFilter
from app.prognostics.parts.siblings import Curves
from app.prognostics.records import Floats, Learned

# Wu has no start without siblings. Ours is an early drop, then a knee that reaches 80 % near cycle 600.
COLD_UNITS = ((0.01, 0.1, -0.06), (0.003, -2.4, -0.25), (0.001, -0.5, -0.02))
# That is only a guess, so the filter must be free to leave it.
COLD_SPEED_SPREAD, COLD_WALK = 1.5, 0.01


def wu_network(units: int, learned: Learned | None, start: tuple[float, ...] | None) -> WuNetwork:
    if start:
        return WuNetwork(start)
    if learned is not None and len(learned["start"]) == 1 + 3 * units:
        return WuNetwork(tuple(learned["start"].tolist()))
    guess = _with_output_bias(np.array([1.0, *np.ravel(COLD_UNITS[:units])]))
    return WuNetwork(tuple(guess.tolist()), (COLD_WALK,), speed_spread=COLD_SPEED_SPREAD)


def _with_output_bias(states: Floats) -> Floats:
    """`Network`'s states at age 0, with Wu's `b2` in place of the capacity there."""
    return np.concatenate([[states[0] - (states[OUTPUT_WEIGHTS] * np.tanh(states[ACTIVATIONS])).sum()], states[1:]])


@dataclass(frozen=True)
class NetworkFilter(PlainFilter):
    def learn(self, curves: Curves) -> Learned:
        network = Network(len(self.model.start) // 3)
        return {"start": _with_output_bias(fit(network, curves.whole_ages.ravel(), curves.whole_health.ravel()))}
