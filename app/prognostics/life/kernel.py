"""A Gaussian process with a squared-exponential kernel, reduced to a few centres (the Nystrom method)."""

import numpy as np

from app.prognostics.records import Floats

_CANDIDATES = 700
_EXPLAINED = 1e-3  # a point with less variance left than this needs no centre of its own


def similarities(points: Floats, centres: Floats) -> Floats:
    """The kernel (points, centres), for coordinates already divided by their length scales."""
    # einsum, unlike a BLAS product, sums each row in the same order whatever the batch.
    exponents: Floats = np.einsum("pf,cf->pc", points, centres)
    exponents -= 0.5 * np.einsum("pf,pf->p", points, points)[:, None]
    exponents -= 0.5 * np.einsum("cf,cf->c", centres, centres)
    return np.exp(exponents, out=exponents)


def choose_centres(points: Floats, weights: Floats, most: int) -> tuple[Floats, Floats]:
    """Centres, by pivoted Cholesky, and the matrix that turns `similarities` into independent unit-variance terms."""
    chosen = np.linspace(0, len(points) - 1, min(len(points), _CANDIDATES)).astype(int)
    points, priority = points[chosen], np.sqrt(weights[chosen])
    unexplained, factor = np.ones(len(points)), np.zeros((most, len(points)))
    pivots: list[int] = []
    while len(pivots) < most and unexplained.max() > _EXPLAINED:
        pivot, row = int(np.argmax(np.where(unexplained > _EXPLAINED, unexplained * priority, -1))), len(pivots)
        kernel = similarities(points, points[pivot : pivot + 1])[:, 0]
        factor[row] = (kernel - factor[:row, pivot] @ factor[:row]) / np.sqrt(unexplained[pivot])
        unexplained -= factor[row] ** 2
        pivots.append(pivot)
    return points[pivots], np.linalg.inv(factor[: len(pivots), pivots]).astype(float)
