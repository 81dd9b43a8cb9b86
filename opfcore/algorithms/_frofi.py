"""FROFI: Wang, Wang, Li and Yen's feasibility rule with objective function information."""

from dataclasses import dataclass

import numpy as np

from opfcore._core import selection, variation
from opfcore._support.checks import whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import breeder_for
from opfcore.algorithms._search import Search
from opfcore.algorithms._sizes import rounded
from opfcore.constraints import Population

_FEWEST_GROUPS = 5


@dataclass(frozen=True, kw_only=True)
class FROFI(Algorithm):
    """DE in which trials that lose on violation, but have a smaller objective, get a second chance.

    >>> frofi = opfcore.algorithms.FROFI(population_size=80, groups=5)
    """

    name: str = "frofi"
    #: The number of members.
    population_size: int = 50
    #: The number of groups, in each of which one member may be replaced. By default half the
    #: number of variables, and at least 5.
    groups: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 4)
        if self.groups is not None:
            whole_number("groups", self.groups, 1)

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        groups = self.groups or rounded(max(_FEWEST_GROUPS, len(search.lower) / 2))
        group_size = max(1, rounded(self.population_size / groups))
        breeder = breeder_for(search, "reflect")
        while search.next_generation():
            trials = search.evaluate(breeder.frofi(population))
            population = population.replaced(judge.better(trials, population), trials)
            order = selection.order((population.objective, population.violation))
            rows = variation.second_chance(population, trials, order, group_size)
            population = population.joined(trials)[rows]
            if np.count_nonzero(population.violation) == len(population) and len(search.lower):
                population = _with_a_mutant(search, population)
        return population


def _with_a_mutant(search: Search, population: Population) -> Population:
    """Redraw one coordinate of a random member, to challenge the most violating on objective."""
    row, column, share = search.rng.random(3).tolist()
    x = population.x[int(row * len(population))].copy()
    at = int(column * len(x))
    x[at] = (1 - share) * search.lower[at] + share * search.upper[at]
    mutant = search.evaluate(x[None])
    worst = population.violation.argmax()
    if mutant.objective[0] >= population.objective[worst]:
        return population
    rows = np.arange(len(population))
    rows[worst] = len(population)
    return population.joined(mutant)[rows]
