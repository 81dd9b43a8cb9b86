"""C2oDE: Wang, Li, Li and Wang's composite differential evolution for constrained problems."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from opfcore._core import variation
from opfcore._support.checks import choice, finite_number, whole_number
from opfcore._support.typing import Floats
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import REPAIRS, Repair, breeder_for
from opfcore.algorithms._search import Search
from opfcore.constraints import ConstraintRule, Epsilon, FeasibilityRule, Population, checked_rule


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
    #: How the best of a member's three trials is picked.
    preselection: ConstraintRule = field(default_factory=FeasibilityRule)
    #: The number of members.
    population_size: int = 50
    #: ``"original"`` draws F from (0.6, 0.8, 1) and CR from (0.1, 0.2, 1). ``"ali"`` draws one of
    #: the pairs (0.8, 0.2), (1, 0.1) and (1, 0.9) that Ali et al. list.
    pools: Literal["original", "ali"] = "original"
    #: ``"original"`` makes the trials as the authors' script does. ``"ali-feeder"`` follows
    #: equations 16 to 18 of Ali, Keerio and Mugheri, which differ in all three.
    mutations: Literal["original", "ali-feeder"] = "original"
    #: How mutants return to the box. ``"original"`` is the rule in the authors' script.
    repair: Repair | Literal["original"] = "clip"
    #: Start afresh when no member is feasible and the standard deviation of the violations is
    #: below this. 0 never restarts.
    restart_below: float = 1e-8

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_rule("preselection", self.preselection)
        whole_number("population_size", self.population_size, 5)
        choice("pools", self.pools, ("original", "ali"))
        choice("mutations", self.mutations, ("original", "ali-feeder"))
        choice("repair", self.repair, (*REPAIRS, "original"))
        finite_number("restart_below", self.restart_below, 0)

    def run(self, search: Search) -> Population:
        size = self.population_size
        population = search.first_population(size)
        preselector = self.preselection.start(search, population)
        selector = self.constraints.start(search, population)
        breeder = breeder_for(search, "clip" if self.repair == "original" else self.repair)
        members, later_trials = np.arange(size), np.arange(size, 3 * size)
        their_members, paired = later_trials % size, self.pools == "ali"
        while search.next_generation():
            if self._is_stuck(population):
                population = search.first_population(size)
            if self.mutations == "original":
                points = breeder.composite(population, paired)
            else:
                guide = preselector.best(population)
                points = breeder.composite_of_ali(population.x, guide, paired)
            if self.repair == "original":
                points = _repaired_as_originally(search, points, population)
            trials = search.evaluate(points)
            (keys,) = preselector.keys(trials)
            rows = preselector._contest(keys, members, later_trials, their_members, ties=False)
            best = trials[rows]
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


def _repaired_as_originally(search: Search, trials: Floats, population: Population) -> Floats:
    """Each strategy has its own chances of reflection, below the box and above it."""
    used, infeasible = search.progress, float(np.mean(population.violation > 0))
    chances = [(infeasible**3,) * 2, (used, used), (max(1 - used, infeasible), infeasible)]
    return np.concatenate(
        [
            variation.reflect_or_raise(search.rng, block, search.lower, search.upper, below, above)
            for block, (below, above) in zip(np.split(trials, 3), chances, strict=True)
        ]
    )
