"""A reconstruction of Trivedi et al.'s unified differential evolution."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from opfcore._checks import whole_number
from opfcore._core import pairing, variation
from opfcore._typing import Floats, Ints
from opfcore.algorithms._adaptation import rounded
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import binomial_crossover, mutate, pick_among
from opfcore.constraints import ConstraintRule, Epsilon, FeasibilityRule
from opfcore.constraints._population import Population
from opfcore.constraints._rule import checked_rule

_RAND, _CURRENT_TO_RAND, _CURRENT_TO_PBEST = range(3)
# F and CR are equal in both pairs of the pool.
_POOL = np.array([0.9, 0.5])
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
    preselection: ConstraintRule = field(default_factory=FeasibilityRule)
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
        strategy = np.repeat(
            [_RAND, _RAND, _CURRENT_TO_RAND, _CURRENT_TO_PBEST], [half, size - half, half, half]
        )
        later_trials = np.arange(size, len(targets))
        wins, generation = np.zeros((_REMEMBERED_GENERATIONS, 3)), 0
        while search.next_generation():
            generation += 1
            population = population[preselector.order(population)]
            odds = wins.sum(axis=0) if generation >= _FIRST_ADAPTED_GENERATION else np.ones(3)
            strategy[half:size] = pairing.roulette(rng, odds, size - half)
            trials = search.evaluate(ude_trials(rng, population.x, targets, strategy))
            (keys,) = preselector.keys(trials)
            rows = preselector._contest(keys, members, later_trials, targets[size:], ties=False)
            wins[generation % len(wins)] = np.bincount(strategy[rows[:half]], minlength=3)
            best = trials[rows]
            population = population.replaced(selector.better(best, population), best)
        return population


def ude_trials(rng: Generator, x: Floats, targets: Ints, strategy: Ints) -> Floats:
    """A trial for each of ``targets`` by its ``strategy``. ``x`` is sorted best first."""
    scales = variation.choose(rng, _POOL, len(targets))
    a, b, c = pairing.pick_by_rank(rng, len(x), targets)
    elite = rounded(_FEWEST_LEADERS + rng.random() * (_MOST_LEADERS - _FEWEST_LEADERS))
    leaders = pick_among(rng, np.arange(min(elite, len(x))), len(targets))
    base = np.where(strategy == _RAND, a, targets)
    goal = np.where(strategy == _CURRENT_TO_PBEST, leaders, a)
    mutants = mutate(x, base, (scales, goal, base), (scales, b, c))
    rates = np.where(strategy == _CURRENT_TO_RAND, 1.0, scales)
    return binomial_crossover(rng, x.take(targets, axis=0), mutants, rates)
