"""FROFI: Wang, Wang, Li and Yen's feasibility rule with objective function information."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from opfcore._checks import whole_number
from opfcore._core import pairing, ranking, variation
from opfcore._typing import Bools, Floats
from opfcore.algorithms._adaptation import rounded
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._c2ode import RATE_POOL, SCALE_POOL
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import binomial_crossover, mutate, pick_others, reflect
from opfcore.constraints._population import Population

_FEWEST_GROUPS = 5


@dataclass(frozen=True, kw_only=True)
class FROFI(Algorithm):
    """DE in which trials that lose on violation, but have a smaller objective, get a second chance.

    >>> frofi = opfcore.algorithms.FROFI(population_size=80, groups=5)
    """

    name: str = "frofi"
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
        while search.next_generation():
            crossed = frofi_trials(search.rng, population)
            trials = search.evaluate(reflect(crossed, search.lower, search.upper))
            wins = judge.better(trials, population)
            archived = ~wins & (trials.objective < population.objective)
            population = second_chance(
                population.replaced(wins, trials), trials, archived, group_size
            )
            if population.violation.all() and len(search.lower):
                population = _with_a_mutant(search, population)
        return population


def frofi_trials(rng: Generator, population: Population) -> Floats:
    x, size = population.x, len(population)
    scales, rates = variation.choose(rng, SCALE_POOL, size), variation.choose(rng, RATE_POOL, size)
    a, b, c = pick_others(rng, size, 3)
    exploring = rng.random(size) < 0.5
    base = np.where(exploring, np.arange(size), a)
    goal = np.where(exploring, a, population.objective.argmin())
    mutants = mutate(x, base, (rng.random(size), goal, base), (scales, b, c))
    rates[exploring] = 1.0
    return binomial_crossover(rng, x, mutants, rates)


def second_chance(
    population: Population, trials: Population, archived: Bools, group_size: int
) -> Population:
    """The population after the ``archived`` trials have had their turn at each group."""
    pool = population.joined(trials)
    members = ranking.order((population.objective, population.violation))[::-1]
    waiting = np.concatenate((np.zeros(len(population), dtype=bool), archived))
    return pool[
        pairing.frofi_survivors(pool.objective, pool.violation, members, waiting, group_size)
    ]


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
