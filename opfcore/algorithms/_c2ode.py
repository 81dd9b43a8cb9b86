"""C2oDE: Wang, Li, Li and Wang's composite differential evolution for constrained problems."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.random import Generator

from opfcore._checks import finite_number, whole_number
from opfcore._core import repair, variation
from opfcore._typing import Floats, Ints
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import REPAIRS, Repair, check_choice, repaired
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import binomial_crossover, mutate, pick_among, pick_others
from opfcore.constraints import ConstraintRule, Epsilon, FeasibilityRule
from opfcore.constraints._population import Population
from opfcore.constraints._rule import checked_rule

SCALE_POOL = np.array([0.6, 0.8, 1.0])
RATE_POOL = np.array([0.1, 0.2, 1.0])
_PAIRED_SCALES = np.array([0.8, 1.0, 1.0])
_PAIRED_RATES = np.array([0.2, 0.1, 0.9])


@dataclass(frozen=True, kw_only=True)
class C2oDE(Algorithm):
    """Composite DE: each member makes three trials, and the best of them challenges it.

    ``preselection`` picks the best trial and ``constraints`` judges the challenge. The defaults
    are the original's, which Ali et al. call C2oDE-FR-ECM.

    >>> from opfcore.constraints import Epsilon, FeasibilityRule
    >>> ecm_fr = opfcore.algorithms.C2oDE(preselection=Epsilon(), constraints=FeasibilityRule())
    """

    name: str = "c2ode"
    constraints: ConstraintRule = field(default_factory=Epsilon)
    preselection: ConstraintRule = field(default_factory=FeasibilityRule)
    population_size: int = 50
    #: ``"original"`` draws F from (0.6, 0.8, 1) and CR from (0.1, 0.2, 1). ``"ali"`` draws one of
    #: the pairs (0.8, 0.2), (1, 0.1) and (1, 0.9) that Ali et al. list.
    pools: Literal["original", "ali"] = "original"
    #: How mutants return to the box. ``"original"`` is the rule in the authors' script.
    repair: Repair | Literal["original"] = "clip"
    #: Start afresh when no member is feasible and the standard deviation of the violations is
    #: below this. 0 never restarts.
    restart_below: float = 1e-8

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_rule("preselection", self.preselection)
        whole_number("population_size", self.population_size, 5)
        check_choice("pools", self.pools, ("original", "ali"))
        check_choice("repair", self.repair, (*REPAIRS, "original"))
        finite_number("restart_below", self.restart_below, 0)

    def run(self, search: Search) -> Population:
        size = self.population_size
        population = search.first_population(size)
        preselector = self.preselection.start(search, population)
        selector = self.constraints.start(search, population)
        members, later_trials = np.arange(size), np.arange(size, 3 * size)
        their_members = later_trials % size
        while search.next_generation():
            if self._is_stuck(population):
                population = search.first_population(size)
            trials = search.evaluate(self._trials(search, population, members))
            (keys,) = preselector.keys(trials)
            best = trials[
                preselector._contest(keys, members, later_trials, their_members, ties=False)
            ]
            population = population.replaced(selector.better(best, population), best)
        return population

    def _is_stuck(self, population: Population) -> bool:
        violation = population.violation
        least = violation.item(violation.argmin())
        if least == 0 or self.restart_below == 0:
            return False
        if least == np.inf:
            return True
        # The range bounds the deviation, and is cheaper and safe from overflow.
        spread = violation.item(violation.argmax()) - least
        near = spread < self.restart_below * len(violation)
        return near and bool(np.std(violation - least, ddof=1) < self.restart_below)

    def _trials(self, search: Search, population: Population, members: Ints) -> Floats:
        rng, x, size = search.rng, population.x, len(members)
        feasible = (population.violation == 0).nonzero()[0]
        cheapest = population.objective.argmin()
        safest = pick_among(rng, feasible, size) if len(feasible) else population.violation.argmin()

        scale, best_rate = self._parameters(rng, size)
        a, b = pick_others(rng, size, 2)
        current_to_best = mutate(x, members, (scale, cheapest, members), (scale, a, b))

        scale, rand_rate = self._parameters(rng, size)
        a, b, c, d = pick_others(rng, size, 4)
        rand_to_best = mutate(x, a, (scale, safest, b), (scale, c, d))

        scale, _ = self._parameters(rng, size)
        a, b, c = pick_others(rng, size, 3)
        current_to_rand = mutate(x, members, (rng.random(size), a, members), (scale, b, c))

        mutants = [current_to_best, rand_to_best, current_to_rand]
        first, second, third = self._repaired(search, mutants, x, 1 - len(feasible) / size)
        first = binomial_crossover(rng, x, first, best_rate)
        second = binomial_crossover(rng, x, second, rand_rate)
        return np.concatenate((first, second, third))

    def _parameters(self, rng: Generator, size: int) -> tuple[Floats, Floats]:
        """F and CR for each of ``size`` trials."""
        if self.pools == "original":
            return variation.choose(rng, SCALE_POOL, size), variation.choose(rng, RATE_POOL, size)
        pair = pick_among(rng, (0, 1, 2), size)
        return _PAIRED_SCALES[pair], _PAIRED_RATES[pair]

    def _repaired(
        self, search: Search, mutants: list[Floats], x: Floats, infeasible: float
    ) -> list[Floats]:
        if self.repair != "original":
            return [repaired(self.repair, search, mutant, x) for mutant in mutants]
        used = search.progress
        chances = [(infeasible**3,) * 2, (used, used), (max(1 - used, infeasible), infeasible)]
        return [
            repair.reflect_or_raise(search.rng, mutant, search.lower, search.upper, below, above)
            for mutant, (below, above) in zip(mutants, chances, strict=True)
        ]
