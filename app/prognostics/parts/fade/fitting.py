"""Least-squares fits of a fade model to whole curves."""

import numpy as np

from app.prognostics.parts.fade.model import FadeModel
from app.prognostics.records import Floats

# A light pull towards the guess, as a miss in capacity per unit of any state. It settles states that cancel out.
PULL = 2e-4
MAX_EVALUATIONS = 150


def fit(model: FadeModel, ages: Floats, capacities: Floats, pull: float = PULL) -> Floats:
    """The states at age 0 whose curve lies nearest these points."""
    from scipy.optimize import least_squares  # slow to import, and only learning needs it

    longest = ages.max()

    def misses(states: Floats, guess: Floats) -> Floats:
        curve = model.curve(states, ages / longest)
        return np.concatenate([(curve - capacities) / np.sqrt(len(ages)), pull * (states - guess)])

    def same_signs(guess: Floats) -> tuple[Floats, Floats]:
        """Else a curve could fit well and then turn upwards, or take a rate that the filter does not allow."""
        return np.where(guess > 0, 0, -np.inf), np.where(guess < 0, 0, np.inf)

    fits = [
        least_squares(misses, guess, bounds=same_signs(guess), args=(guess,), x_scale="jac", max_nfev=MAX_EVALUATIONS)
        for guess in np.array(model.guesses())
    ]
    states: Floats = min(fits, key=lambda result: result.cost).x
    states[list(model.rates)] /= longest
    return states
