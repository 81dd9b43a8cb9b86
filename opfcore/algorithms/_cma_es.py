"""Hansen's covariance matrix adaptation evolution strategy, from his own library, pycma."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from opfcore._support.checks import finite_number, whole_number
from opfcore._support.typing import Floats
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.constraints import Population

# pycma cannot work in one dimension, so such a problem gets a variable that has no effect.
_FEWEST_VARIABLES = 2
# Restarts double the population, but not beyond this multiple of its first size.
_MOST_GROWTH = 64


@dataclass(frozen=True, kw_only=True)
class CMAES(Algorithm):
    """Samples a normal distribution whose mean, step size and covariance follow the better half.

    When it has converged, it starts again with twice the population.

    >>> algorithm = opfcore.algorithms.CMAES(population_size=50, step=0.1)
    """

    name: str = "cma-es"
    #: The samples in a generation. By default Hansen's 4 + 3 ln(n), for n variables.
    population_size: int | None = None
    #: The first standard deviation, as a share of each variable's range.
    step: float = 0.25

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population_size is not None:
            whole_number("population_size", self.population_size, 4)
        finite_number("step", self.step, 1e-9, 1 / 3)

    def run(self, search: Search) -> Population:
        cube = _UnitCube(search)
        size = first = self.population_size or 4 + int(3 * math.log(cube.variables))
        population = search.first_population(size)
        judge = self.constraints.start(search, population)
        strategy = self._strategy(search, cube.inward(population.x[judge.best(population)]), size)
        while search.next_generation():
            if strategy.stop():
                size = min(2 * size, _MOST_GROWTH * first)
                strategy = self._strategy(search, search.rng.random(cube.variables), size)
            samples = strategy.ask()
            population = search.evaluate(cube.outward(np.array(samples)))
            # Only the order counts, so any constraint technique can set it.
            strategy.tell(samples, judge._ranks(population).tolist())
        return population

    def _strategy(self, search: Search, mean: Floats, size: int) -> Any:
        with warnings.catch_warnings(action="ignore"):  # It warns if it cannot plot.
            import cma

        options = {
            "popsize": size,
            "bounds": [0, 1],
            "randn": lambda *shape: search.rng.standard_normal(shape),
            "seed": math.nan,  # Leaves NumPy's global generator alone.
            "verbose": -9,
            "signals_filename": "",
            # These tests read the objective's values, and ranks would mislead them.
            "tolfun": 0,
            "tolfunhist": 0,
            "tolstagnation": 0,
            "maxiter": math.inf,
        }
        return cma.CMAEvolutionStrategy(mean, self.step, options)


class _UnitCube:
    """The variables that are not fixed, each scaled to run from 0 to 1."""

    def __init__(self, search: Search) -> None:
        self._lower, self._span = search.lower, search.upper - search.lower
        self._free = np.flatnonzero(self._span)
        self.variables = max(len(self._free), _FEWEST_VARIABLES)

    def inward(self, point: Floats) -> Floats:
        shares = np.full(self.variables, 0.5)
        shares[: len(self._free)] = (point - self._lower)[self._free] / self._span[self._free]
        return shares

    def outward(self, samples: Floats) -> Floats:
        shares = np.zeros((len(samples), len(self._span)))
        shares[:, self._free] = samples[:, : len(self._free)]
        return self._lower + shares * self._span
