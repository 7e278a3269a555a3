"""A small neural network from features to quantiles of log(RUL / age), which is called the outcome here.

The median is a weighted mean of a few simple forecasts, the anchors, plus a correction. The network gives the weights,
the correction, and the logarithm of each step between two quantiles, so quantiles cannot cross.
"""

from base64 import b85decode, b85encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Floats

LEVELS = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
MIDDLE = LEVELS.index(0.5)
LARGEST_OUTCOME = 15.0
# Row i adds up the steps from the median out to level i, in units of a usual step.
_OUT = np.arange(len(LEVELS)) - MIDDLE
_STEPS = np.sign(_OUT) * (_OUT[:, None] * _OUT >= _OUT**2) / 4

Layer = NDArray[np.float32]  # (outputs, inputs + 1); the last column is the bias


@dataclass(frozen=True, eq=False)
class Network:
    layers: Sequence[Layer]

    def outcomes(self, features: Floats, anchors: Floats) -> Floats:
        """Quantiles (cells, levels)."""
        # One matrix-vector product for each cell, since a matrix product's last bits depend on the batch.
        raw = forward(np, np.matvec, self.layers, features.astype(np.float32)).astype(float)
        quantiles: Floats = quantiles_from(np, raw, anchors)
        return np.minimum(np.maximum(quantiles, -LARGEST_OUTCOME), LARGEST_OUTCOME)

    def as_text(self) -> list[tuple[int, str]]:
        """Each layer's number of outputs, and its weights as half-precision floats in base 85."""
        return [(len(layer), b85encode(layer.astype("<f2").tobytes()).decode()) for layer in self.layers]

    @classmethod
    def from_text(cls, layers: Sequence[tuple[int, str]]) -> "Network":
        decoded = ((rows, np.frombuffer(b85decode("".join(text.split())), "<f2")) for rows, text in layers)
        return cls([weights.astype(np.float32).reshape(rows, -1) for rows, weights in decoded])


def forward(xp: Any, multiply: Callable[[Any, Any], Any], layers: Sequence[Any], values: Any) -> Any:
    """`xp` is NumPy when serving, and its JAX twin when training."""
    for depth, layer in enumerate(layers):
        if depth:
            values = (values + xp.sqrt(values * values + 1)) / 2  # squareplus: a smooth rectifier
        values = multiply(layer[:, :-1], values) + layer[:, -1]
    return values


def quantiles_from(xp: Any, raw: Any, anchors: Any) -> Any:
    """`raw` holds one output for each level, and then one for each anchor."""
    scaled = xp.exp(xp.minimum(xp.maximum(raw, -12.0), 6.0))
    shares = scaled[:, len(LEVELS) :]
    median = raw[:, MIDDLE] + (shares * anchors).sum(axis=1) / shares.sum(axis=1)
    return median[:, None] + (scaled[:, None, : len(LEVELS)] * _STEPS).sum(axis=2)
