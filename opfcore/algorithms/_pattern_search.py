"""Powell's pattern search and its hybrids with Jaya, as in chapter 7 of Gupta's thesis."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from opfcore._support.checks import whole_number
from opfcore._support.typing import Floats
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._jaya import jaya_step
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import ThesisMethod, check_step, reach_of
from opfcore.constraints import ConstraintRule, Judge, Population, StaticPenalty

DEFAULT_STEP = 0.1
#: The share of the budget that Jaya has to itself in each variant: Table 7.1.
_JAYA_ALONE = {1: 0.0, 2: 0.8, 3: 0.9}


class Prober:
    """A pattern search that can pause, and go on from another point with the same directions."""

    def __init__(self, search: Search, judge: Judge, step: float) -> None:
        self._search, self._judge = search, judge
        self._reach = reach_of(search, step)
        # The sum of the moves made in this cycle.
        self._travelled = np.zeros_like(self._reach)
        self._directions = self._cycles()

    def improve(self, point: Population, probes: int) -> Population:
        """Try one random step along each of the next directions, and take those that are better."""
        search = self._search
        for length in search.rng.uniform(-1, 1, min(probes, search.remaining)).tolist():
            trial = search.evaluate(point.x + length * next(self._directions))
            if self._judge.better(trial, point)[0]:
                self._travelled += trial.x[0] - point.x[0]
                point = trial
            if not search.remaining:
                break
        return point

    def _cycles(self) -> Iterator[Floats]:
        """The directions in turn. Each cycle ends on its own net move, which displaces an axis."""
        # With no variable free, the budget still has to be spent for the run to end.
        axes = np.flatnonzero(self._reach).tolist() or [0]
        while True:
            patterns: list[Floats] = []
            for displaced in range(len(axes)):
                self._travelled[:] = 0
                yield from patterns
                for axis in axes[displaced:]:
                    direction = np.zeros_like(self._reach)
                    direction[axis] = self._reach[axis]
                    yield direction
                # A cycle that went nowhere displaces its axis too, or the axes would never return.
                if self._travelled.any():
                    longest = np.abs(self._travelled[axes] / self._reach[axes]).max()
                    patterns.append(self._travelled / longest)
                    yield patterns[-1]


@dataclass(frozen=True, kw_only=True)
class PatternSearch(Algorithm):
    """Powell's pattern search: a local search from one point, with one evaluation at a time.

    It begins at the best starting point, or at a random one if none is given.

    >>> algorithm = opfcore.algorithms.PatternSearch(step=0.01)
    """

    name: str = "pattern-search"
    constraints: ConstraintRule = field(default_factory=StaticPenalty)
    #: The longest step, as a share of each variable's range.
    step: float = DEFAULT_STEP

    def __post_init__(self) -> None:
        super().__post_init__()
        check_step(self.step)

    def run(self, search: Search) -> Population:
        point = search.first_population(1)
        prober = Prober(search, self.constraints.start(search, point), self.step)
        while search.next_generation():
            if point.violation[0] == np.inf:
                # No step is better or worse where nothing can be evaluated.
                point = search.first_population(1)
            else:
                point = prober.improve(point, len(search.lower) + 1)
        return point


@dataclass(frozen=True, kw_only=True)
class JayaPPS(ThesisMethod):
    """Jaya, with Powell's pattern search from the best member after each generation.

    Variant 1 does so throughout, 2 in the last 20% of the budget, and 3 in the last 10%.

    >>> opfcore.algorithms.JayaPPS(variant=2).name
    'jaya-pps2'
    """

    name: str = "jaya-pps"
    #: Jaya-PPS1, 2 or 3.
    variant: Literal[1, 2, 3] = 1
    #: The longest step of the pattern search, as a share of each variable's range.
    step: float = DEFAULT_STEP
    #: The evaluations of the pattern search in each generation. By default, the population's size.
    probes: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._name_variant("jaya-pps", self.variant)
        check_step(self.step)
        if self.probes is not None:
            whole_number("probes", self.probes, 1)

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        prober = Prober(search, judge, self.step)
        rows = np.arange(len(population))
        while search.next_generation():
            hybrid = search.progress >= _JAYA_ALONE[self.variant]
            population = jaya_step(search, judge, population)
            if hybrid:
                best = judge.best(population)
                found = prober.improve(population[best], self.probes or len(population))
                population = population.joined(found)[np.where(rows == best, len(rows), rows)]
        return population
