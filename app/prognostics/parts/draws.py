"""Random numbers that depend on a seed, a cell's step count and their purpose, and on nothing else.

Starting a generator for each cell would cost as much as its update. A draw is a run of one seeded pool instead,
starting at a hashed place.
"""

from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from math import prod, sqrt
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.prognostics.records import Floats

_POOL_BITS = 17
_LONGEST_DRAW = 2**16  # 5,000 particles of a three-unit network need 50,000


@lru_cache(maxsize=8)
def _runs(seed: int) -> Floats:
    """Each row is the pool from one starting place. Values come in opposite pairs, so that walks do not drift."""
    generator = np.random.default_rng(seed)
    half = generator.standard_normal(2 ** (_POOL_BITS - 1))
    pool = generator.permutation(np.concatenate([half, -half]))
    return sliding_window_view(np.concatenate([pool, pool[:_LONGEST_DRAW]]), _LONGEST_DRAW)


@lru_cache(maxsize=4096)
def _multiplier(purpose: str) -> int:
    return int.from_bytes(blake2b(purpose.encode(), digest_size=8).digest(), signed=True) | 1


def _as_int64(number: int) -> int:
    """Overflow as NumPy does."""
    return (number + 2**63) % 2**64 - 2**63


@lru_cache(maxsize=8)
def even_normals(count: int) -> Floats:
    """Normal scores in golden-ratio order, so that any run of them is evenly spread.

    Paired with sorted samples they act as independent draws would, without making a median jump at each reading.
    """
    scores = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    return scores[np.argsort(np.argsort(np.arange(count) * (sqrt(5) - 1) / 2 % 1))]


@dataclass(slots=True)
class Draws:
    seed: int
    counts: NDArray[np.int64]  # (cells,)
    scope: str = ""

    def within(self, scope: str) -> "Draws":
        """Fresh draws for the same purposes, as in each turn of a loop."""
        return Draws(self.seed, self.counts, f"{self.scope}{scope}/")

    def of(self, rows: NDArray[np.intp]) -> "Draws":
        return Draws(self.seed, self.counts[rows], self.scope)

    def split(self, groups: int) -> "Draws":
        """Draws for a batch in which each cell has become this many rows."""
        return Draws(self.seed, (self.counts[:, None] * groups + np.arange(groups)).ravel(), self.scope)

    def normal(self, purpose: str, *shape: int) -> Floats:
        """Standard normal numbers, (cells, *shape), not to be written over."""
        # Multiply-shift hashing. A negative place counts from the end.
        multiplier, cells = _multiplier(self.scope + purpose), len(self.counts)
        # For a lone cell, a plain number gives a view in place of a copy.
        hashed = _as_int64((self.counts.item() + 1) * multiplier) if cells == 1 else (self.counts + 1) * multiplier
        return _runs(self.seed)[hashed >> (64 - _POOL_BITS), : prod(shape)].reshape(cells, *shape)

    def uniform(self, purpose: str, *shape: int) -> Floats:
        """Numbers from 0 up to 1, (cells, *shape): the low digits of normal ones."""
        scaled = self.normal(purpose, *shape) * 2**20
        return scaled - np.floor(scaled)
