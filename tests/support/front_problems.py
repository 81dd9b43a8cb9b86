"""Test problems whose fronts are known in closed form."""

import numpy as np

import opfcore
from opfcore.algorithms.operators import even_weights


def zdt(number, variables=30):
    """Zitzler, Deb and Thiele's problem 1, 2 or 3, and points on its front."""

    def second(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        ratio = x[:, 0] / g
        wave = ratio * np.sin(10 * np.pi * x[:, 0]) * (number == 3)
        return g * (1 - ratio ** (2 if number == 2 else 0.5) - wave)

    functions = {"f1": lambda x: x[:, 0], "f2": second}
    optima = np.zeros((500, variables))
    optima[:, 0] = np.linspace(0, 1, 500)
    front = opfcore.indicators.undominated(np.c_[optima[:, 0], second(optima)])
    return opfcore.FunctionProblem(functions, [0] * variables, 1, vectorized=True), front


def dtlz2(terms=3, variables=10):
    """Deb, Thiele, Laumanns and Zitzler's problem 2, whose front lies on the unit sphere."""

    def term(k):
        def value(x):
            angles, last = x * np.pi / 2, terms - 1 - k
            radius = 1 + ((x[:, terms - 1 :] - 0.5) ** 2).sum(axis=1)
            sine = np.sin(angles[:, last]) if k else 1
            return radius * np.cos(angles[:, :last]).prod(axis=1) * sine

        return value

    functions, weights = {f"f{k + 1}": term(k) for k in range(terms)}, even_weights(terms, 496)
    front = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return opfcore.FunctionProblem(functions, [0] * variables, 1, vectorized=True), front


def cut_corner(**options):
    """Minimise x and y outside the unit circle, beside a fixed variable. The front is its arc."""
    return opfcore.FunctionProblem(
        {"x": lambda p: p[:, 0], "y": lambda p: p[:, 2]},
        [0, 5, 0],
        [2, 5, 2],
        inequalities=lambda p: 1 - p[:, 0] ** 2 - p[:, 2] ** 2,
        vectorized=True,
        **options,
    )
