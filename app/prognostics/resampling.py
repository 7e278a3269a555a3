"""Systematic resampling (Kitagawa 1996), for every particle filter here."""

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Floats


def offspring_counts(weights: Floats, offsets: Floats) -> NDArray[np.intp]:
    """How many copies each particle leaves, (cells, particles). `offsets` (cells, 1) are uniform from 0 up to 1."""
    cells, count = weights.shape
    edges = np.zeros((cells, count + 1), np.intp)
    edges[:, 1:] = np.minimum(weights.cumsum(axis=-1) * count + offsets, count)
    edges[:, -1] = count
    return edges[:, 1:] - edges[:, :-1]
