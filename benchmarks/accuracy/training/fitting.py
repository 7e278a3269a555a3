"""Fits a network by quantile regression, and finds the widening that its intervals need on fleets left out."""

from functools import cache
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import optax

from app.prognostics.life import model
from app.prognostics.life.network import LEVELS, MIDDLE, Network, forward, quantiles_from
from app.prognostics.records import Floats
from benchmarks.accuracy.training.examples import Examples

BATCH, LEARNING_RATE, WEIGHT_DECAY = 1024, 4e-3, 0.4
# Error is judged in log life, as the score does, plus this much in log RUL, so that the last weeks count too.
RUL_SHARE = 0.15
_LEVELS = np.array(LEVELS, np.float32)
_LEVEL_WEIGHTS = np.minimum(0.4 / np.sqrt(_LEVELS * (1 - _LEVELS)), 2.0)


def fit(examples: Examples, widths: tuple[int, ...], steps: int, seed: int, blur: Floats | float = 0.0) -> Network:
    """`blur` is the standard deviation of noise on each feature, which keeps the network from telling fleets apart."""
    random = np.random.default_rng(seed)
    sizes = [examples.features.shape[1], *widths, len(LEVELS) + examples.anchors.shape[1]]
    layers = [
        random.normal(0, inputs**-0.5, (outputs, inputs + 1)).astype(np.float32) for inputs, outputs in pairwise(sizes)
    ]
    layers[-1] *= 0.1
    data = examples.features, examples.anchors, examples.outcomes, examples.censored
    optimiser, step = _trainer(steps)
    state = layers, optimiser.init(layers)
    for rows in np.array_split(random.integers(len(examples.outcomes), size=(steps, BATCH)), steps // 100):
        features, *others = (column[rows] for column in data)
        state = step(state, [features + blur * random.standard_normal(features.shape, np.float32), *others])
    return Network.from_text(Network([np.asarray(layer) for layer in state[0]]).as_text())


@cache
def _trainer(steps: int):
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, steps // 20, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(schedule, weight_decay=WEIGHT_DECAY))

    def step(state, batch):
        layers, moments = state
        updates, moments = optimiser.update(jax.grad(_loss)(layers, *batch), moments, layers)
        return (optax.apply_updates(layers, updates), moments), None

    return optimiser, jax.jit(lambda state, batches: jax.lax.scan(step, state, batches)[0])


def _loss(layers, features, anchors, outcomes, censored):
    """The pinball loss. A censored outcome's mass is shared between its bound and infinity (Portnoy 2003)."""
    quantiles = quantiles_from(jnp, forward(jnp, lambda weights, values: values @ weights.T, layers, features), anchors)
    forecast, truth = (jax.nn.softplus(values) + RUL_SHARE * values for values in (quantiles, outcomes[:, None]))
    steps = jnp.clip((outcomes[:, None] - quantiles[:, :-1]) / (jnp.diff(quantiles) + 1e-6), 0, 1)
    passed = jax.lax.stop_gradient(_LEVELS[0] + steps @ np.diff(_LEVELS))[:, None]  # the level at the outcome
    at_bound = jnp.where(censored[:, None], jnp.maximum(_LEVELS - passed, 0) / (1 - passed), 1.0)
    pinball = jnp.maximum(_LEVELS * (truth - forecast), (_LEVELS - 1) * (truth - forecast))
    return jnp.mean(_LEVEL_WEIGHTS * (at_bound * pinball - (1 - at_bound) * _LEVELS * forecast))


def widening(examples: Examples, quantiles: Floats) -> Floats:
    """The factors for `Model.widening` that leave 5 % of these outcomes beyond each 90 % bound."""
    errors = examples.outcomes - quantiles[:, MIDDLE]
    sides = errors[:, None] / (quantiles[:, [LEVELS.index(0.05), LEVELS.index(0.95)]] - quantiles[:, MIDDLE, None])
    # A censored outcome is a miss only if its bound already is.
    sides[examples.censored, 0] = 0
    near = model.nearness(quantiles[:, MIDDLE]) > 0.5
    groups = [[(examples.bases == basis) & rows for rows in (~near, near)] for basis in model.BASES]
    return np.array([[np.quantile(sides[rows], 0.95, axis=0) for rows in group] for group in groups])
