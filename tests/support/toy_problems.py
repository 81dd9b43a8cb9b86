"""Small problems with known answers that record what they are asked to evaluate."""

import numpy as np

from opfcore import Problem, Scores


class Toy(Problem):
    """Minimise ``objective(X)`` subject to ``constraints(X) <= 0``. NaN counts as a failure."""

    def __init__(self, objective, lower, upper, constraints=None, nominal=None):
        self.name = "toy"
        self.lower, self.upper = np.array(lower, float), np.array(upper, float)
        self.step = np.zeros_like(self.lower)
        self.objective, self._nominal = objective, nominal
        self.constraints = constraints or (lambda x: np.empty((len(x), 0)))
        count = self.constraints(self.lower[None]).shape[1]
        self.constraint_names = tuple(f"g{k}" for k in range(count))
        self.batches = []

    @property
    def nominal(self):
        return self._nominal

    @property
    def seen(self):
        return np.concatenate(self.batches)

    def evaluate(self, candidates, *, threads=None):
        self.batches.append(np.array(candidates))
        return self.scores(self.batches[-1])

    def scores(self, x):
        objective = np.array(self.objective(x), float)
        excess = np.maximum(self.constraints(x), 0.0)
        violation = excess.sum(axis=1)
        failed = ~np.isfinite(objective)
        objective[failed] = violation[failed] = excess[failed] = np.inf
        return Scores(objective, violation, excess)

    def decode(self, candidate):
        return {"x": list(candidate)}

    def encode(self, controls):
        return np.array(controls["x"], float)

    def audit(self, controls):
        raise NotImplementedError


def sphere(x):
    return (x**2).sum(axis=1)


def cut_sphere(variables=4):
    """The sphere with x0 >= 1 and x1 >= 0.5: the optimum is 1.25."""
    return Toy(sphere, [-3] * variables, [4] * variables, lambda x: [1, 0.5] - x[:, :2])
