import numpy as np
import pytest

from app.prognostics import quantiles
from app.prognostics.method import Situation
from app.prognostics.methods.registry import METHODS, with_defaults
from app.prognostics.records import ESTIMATE, Sibling


class Bare:
    """One cell under one method, with no tracker in front of it."""

    def __init__(self, name, curves=(), end_of_life=None, **options):
        self.method = METHODS[name]
        self.params = self.method.params_type(**with_defaults(self.method, options))
        siblings = []
        for ages, health in curves:
            threshold = end_of_life or health[-1]
            life = np.interp(-threshold, -health, ages) if end_of_life else ages[-1]
            siblings.append(Sibling(np.column_stack([ages, health]), threshold, life))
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
        return self.forecast(self.state, threshold, self.age if age is None else age, shift)[0]

    def forecast(self, states, threshold, ages, shift=0):
        estimates = np.zeros(len(states), ESTIMATE)
        estimates["age"], estimates["shift"] = ages, shift
        situation = Situation(estimates, np.zeros((len(states), 0)), np.full(len(states), threshold))
        return self.method.forecast(states, situation, self.params, self.learned)

    def rul(self, threshold, **situation):
        """Lower bound, median and upper bound at 90 %."""
        return quantiles.interval(self.quantiles(threshold, **situation), 0.9)


@pytest.fixture
def bare():
    return Bare
