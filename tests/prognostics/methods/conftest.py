import numpy as np
import pytest

from app.prognostics import quantiles
from app.prognostics.method import Situation
from app.prognostics.methods.registry import METHODS
from app.prognostics.records import ESTIMATE, Sibling


class Bare:
    """One cell under one method, with no tracker in front of it."""

    def __init__(self, name, curves=(), **options):
        self.method = METHODS[name]
        self.params = self.method.params_type(**options)
        siblings = [Sibling(np.column_stack(curve), curve[1][-1], curve[0][-1]) for curve in curves]
        self.learned = self.method.learn(siblings, self.params)
        self.state = self.method.start(self.params, self.learned)
        self.regenerations = {}

    def read(self, history):
        for row in range(len(history)):
            self.state, regained = self.method.step(self.state, history[row : row + 1], self.params, self.learned)
            self.age = history["age"][row]
            if regained is not None and regained[0]:
                self.regenerations[self.age] = regained[0]
        return self

    def quantiles(self, threshold, age=None, shift=0):
        estimates = np.zeros(1, ESTIMATE)
        estimates["age"], estimates["shift"] = self.age if age is None else age, shift
        situation = Situation(estimates, np.zeros((1, 0)), np.array([threshold]))
        return self.method.forecast(self.state, situation, self.params, self.learned)[0]

    def rul(self, threshold, **situation):
        """Lower bound, median and upper bound at 90 %."""
        return quantiles.interval(self.quantiles(threshold, **situation), 0.9)


@pytest.fixture
def bare():
    return Bare
