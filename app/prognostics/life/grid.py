"""Looks up a table that a cohort keeps for each of a few ages, evenly spaced in their logarithm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.prognostics.records import Floats


@dataclass(frozen=True)
class Place:
    """Where each cell's age lies on the grid."""

    index: NDArray[np.intp]  # of the step that holds it; an age outside the grid goes to the nearer end
    along: Floats  # that step, from 0 to 1
    outside: Floats  # how far it lies outside the grid

    @classmethod
    def of(cls, ages: Floats, log_ages: Floats) -> "Place":
        step = log_ages[1] - log_ages[0]
        exact = (np.log(ages) - log_ages[0]) / step
        inside = np.minimum(np.maximum(exact, 0.0), len(log_ages) - 1.000001)
        index = inside.astype(np.intp)
        return cls(index, inside - index, np.abs(exact - inside) * step)

    def read(self, table: NDArray[np.floating]) -> Floats:
        """Interpolates a table whose first axis is the grid."""
        before, values = table[self.index], table[self.index + 1]
        values -= before
        values *= self.along.astype(table.dtype).reshape(-1, *[1] * (table.ndim - 1))
        interpolated: Floats = np.add(values, before, out=values)
        return interpolated


def spread_out(values: Floats, places: tuple[NDArray[np.intp], ...], shape: tuple[int, ...]) -> Floats:
    """From rows at these places to (ages, siblings, columns), with 0 where a sibling is absent."""
    table = np.zeros((*shape, values.shape[1]))
    table[places] = values
    return table
