"""A reconstruction of Trivedi et al.'s unified differential evolution."""

from dataclasses import dataclass, field

import numpy as np

from opfcore._core import variation
from opfcore._core.variation import Unified
from opfcore._support.checks import whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import breeder_for
from opfcore.algorithms._search import Search
from opfcore.algorithms._sizes import rounded
from opfcore.constraints import ConstraintRule, Epsilon, FeasibilityRule, Population, checked_rule

_FEWEST_LEADERS, _MOST_LEADERS = 5, 20
_REMEMBERED_GENERATIONS = 25
_FIRST_ADAPTED_GENERATION = 100


@dataclass(frozen=True, kw_only=True)
class UDE(Algorithm):
    """A reconstruction of UDE: the better half tries three strategies, the worse half one.

    ``preselection`` sorts the members and picks the best of three trials. ``constraints`` judges
    a trial against its parent.

    >>> as_in_the_authors_code = opfcore.algorithms.UDE(population_size=100)
    """

    name: str = "ude"
    constraints: ConstraintRule = field(default_factory=Epsilon)
    #: How members are sorted, and the best of three trials is picked.
    preselection: ConstraintRule = field(default_factory=FeasibilityRule)
    #: The number of members.
    population_size: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_rule("preselection", self.preselection)
        whole_number("population_size", self.population_size, 6)

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        population = search.first_population(size)
        preselector = self.preselection.start(search, population)
        selector = self.constraints.start(search, population)
        # The first trials are one per member. The better half's second and third follow.
        half, members = size // 2, np.arange(size)
        targets = np.concatenate((members, members[:half], members[:half]))
        kinds = [Unified.RAND, Unified.CURRENT_TO_RAND, Unified.CURRENT_TO_PBEST]
        strategy = np.repeat(kinds, [size, half, half])
        breeder = breeder_for(search, "clip")
        later_trials = np.arange(size, len(targets))
        wins, generation = np.zeros((_REMEMBERED_GENERATIONS, 3)), 0
        while search.next_generation():
            generation += 1
            population = population[preselector.order(population)]
            odds = wins.sum(axis=0) if generation >= _FIRST_ADAPTED_GENERATION else np.ones(3)
            strategy[half:size] = variation.roulette(rng, odds, size - half)
            elite = rounded(_FEWEST_LEADERS + rng.random() * (_MOST_LEADERS - _FEWEST_LEADERS))
            points = breeder.unified(population.x, targets, strategy, min(elite, size))
            trials = search.evaluate(points)
            (keys,) = preselector.keys(trials)
            rows = preselector._contest(keys, members, later_trials, targets[size:], ties=False)
            wins[generation % len(wins)] = np.bincount(strategy[rows[:half]], minlength=3)
            best = trials[rows]
            population = population.replaced(selector.better(best, population), best)
        return population
