"""A cell's health against its age, as the tracker estimated it at the time."""

from typing import NamedTuple

import numpy as np

from app.prognostics.records import Floats


class Curve(NamedTuple):
    ages: Floats  # rising, and ending at the latest reading
    health: Floats

    def at(self, ages: Floats | float) -> Floats:
        return np.asarray(np.interp(ages, self.ages, self.health))
