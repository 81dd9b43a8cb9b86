"""NSGA-II: the non-dominated sorting genetic algorithm of Deb, Pratap, Agarwal and Meyarivan."""

from dataclasses import dataclass

import numpy as np

from opfcore.algorithms._ga import GeneticMethod
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import crowded_order
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class NSGA2(GeneticMethod):
    """Parents and children survive front by front, and within a front the least crowded first.

    >>> problem = opfcore.study("ieee30/cost").problem
    >>> method = opfcore.algorithms.NSGA2(population_size=20)
    >>> opfcore.trade_off(problem, ["cost", "loss"], algorithm=method, seed=1).feasible
    True
    """

    multi_objective = True

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        population = population[crowded_order(judge.fitness_by_term(population))]
        best_first = np.arange(len(population))
        while search.next_generation():
            children = self._children(search, population.x, best_first)
            pool = population.joined(search.evaluate(children))
            population = pool[crowded_order(judge.fitness_by_term(pool))[: len(population)]]
        return population
