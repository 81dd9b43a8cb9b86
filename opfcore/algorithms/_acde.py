"""ACDE: Li, Gong et al.'s adaptive constrained differential evolution."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from opfcore._checks import finite_number, whole_number
from opfcore._core import ranking
from opfcore._typing import Floats
from opfcore.algorithms._adaptation import RunningMeans
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._jade import elite_rounded_up
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import (
    binomial_crossover,
    midpoint,
    mutate,
    pick_among,
    pick_others,
)
from opfcore.constraints import ConstraintRule, FeasibilityRule
from opfcore.constraints._population import Population


@dataclass(frozen=True, kw_only=True)
class ACDE(Algorithm):
    """JADE with sorted CR, one leader a generation, and successful steps that are used again.

    >>> opfcore.algorithms.ACDE().constraints
    FeasibilityRule(normalise=True)
    """

    name: str = "acde"
    constraints: ConstraintRule = field(default_factory=lambda: FeasibilityRule(normalise=True))
    population_size: int = 50
    #: p, the share of the population, by objective alone, from which the leader is drawn.
    best_share: float = 0.05
    #: c, how fast the means of F and CR follow the successes.
    learning_rate: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 4)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("learning_rate", self.learning_rate, 0, 1)

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        population = search.first_population(size)
        judge = self.constraints.start(search, population)
        means, steps = RunningMeans(self.learning_rate), population.x[:0]
        while search.next_generation():
            population = population[ranking.order((population.objective, population.violation))]
            x = population.x
            scales, rates = means.sample(rng, size)
            rates.sort()
            crossed = binomial_crossover(rng, x, self._mutants(rng, x, steps, scales), rates)
            trials = search.evaluate(midpoint(crossed, x, search.lower, search.upper))
            wins = judge.no_worse(trials, population)
            steps = np.concatenate((steps, (trials.x - x).compress(wins, axis=0)))[-size:]
            means.learn(scales, rates, wins, least_wins=2)
            population = population.replaced(wins, trials)
        return population

    def _mutants(self, rng: Generator, x: Floats, steps: Floats, scales: Floats) -> Floats:
        size = len(x)
        members = np.arange(size)
        leader = int(rng.random() * elite_rounded_up(self.best_share, size))
        a, b = pick_others(rng, size, 2)
        if len(steps):
            # A stored step is its row less a row of zeros.
            origin = size + len(steps)
            x = np.concatenate((x, steps, np.zeros((1, x.shape[1]))))
            reusing = (rng.random(size) < 0.5).nonzero()[0]
            a[reusing] = pick_among(rng, np.arange(size, origin), len(reusing))
            b[reusing] = origin
        return mutate(x, members, (scales, leader, members), (scales, a, b))
