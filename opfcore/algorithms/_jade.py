"""Zhang and Sanderson's JADE, and two variants of it for optimal power flow."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from opfcore._checks import finite_number, whole_number
from opfcore._typing import Floats
from opfcore.algorithms._adaptation import Archive, RunningMeans, rounded, shrunk_size
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import (
    CROSSOVERS,
    REPAIRS,
    Crossover,
    Repair,
    check_choice,
    repaired,
)
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import mutate, pick_among, pick_others
from opfcore.constraints import ConstraintRule, Epsilon, SelfAdaptivePenalty
from opfcore.constraints._population import Population
from opfcore.constraints._rule import check_flag

#: An archive of more than this many populations is surely a slip.
LARGEST_ARCHIVE_RATE = 100


def current_to_pbest(
    rng: Generator, x: Floats, archive: Archive, scales: Floats, elite: int
) -> Floats:
    """JADE's mutation of members that are sorted best first, towards the first ``elite``."""
    size = len(x)
    members = np.arange(size)
    leaders = pick_among(rng, members[:elite], size)
    a, b = pick_others(rng, size, 2, archived=archive.size)
    return mutate(archive.after(x), members, (scales, leaders, members), (scales, a, b))


def elite_rounded(share: float, size: int) -> int:
    return max(2, rounded(share * size))


def elite_rounded_up(share: float, size: int) -> int:
    return max(1, math.ceil(share * size - 1e-9))


@dataclass(frozen=True, kw_only=True)
class JADE(Algorithm):
    """Adaptive DE: current-to-pbest mutation with an archive, and F and CR that learn.

    >>> jade = opfcore.algorithms.JADE(constraints=opfcore.constraints.StochasticRanking())
    """

    name: str = "jade"
    population_size: int = 50
    #: p, the share of the population from which leaders are drawn.
    best_share: float = 0.05
    #: c, how fast the means of F and CR follow the successes.
    learning_rate: float = 0.1
    #: The archive's size as a multiple of the population's. 0 keeps none.
    archive_rate: float = 1.0
    #: Give the smallest CR to the best member, and so on.
    sort_rates: bool = False
    crossover: Crossover = "binomial"
    #: How trials return to the box.
    repair: Repair = "midpoint"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 4)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("learning_rate", self.learning_rate, 0, 1)
        finite_number("archive_rate", self.archive_rate, 0, LARGEST_ARCHIVE_RATE)
        check_flag("sort_rates", self.sort_rates)
        check_choice("crossover", self.crossover, CROSSOVERS)
        check_choice("repair", self.repair, REPAIRS)

    def run(self, search: Search) -> Population:
        rng, cross = search.rng, CROSSOVERS[self.crossover]
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        means, archive = RunningMeans(self.learning_rate), Archive(self.archive_rate, population.x)
        while search.next_generation():
            size = self._size(search)
            population = population[judge.order(population)[:size]]
            x = population.x
            scales, rates = means.sample(rng, size)
            if self.sort_rates:
                rates.sort()
            mutants = current_to_pbest(rng, x, archive, scales, self._elite(size))
            trials = search.evaluate(
                repaired(self.repair, search, cross(rng, x, mutants, rates), x)
            )
            wins = judge.better(trials, population)
            archive.add(rng, x, wins)
            if not means.learn(scales, rates, wins):
                self._after_failure(rng, means)
            population = population.replaced(wins, trials)
        return population

    def _size(self, search: Search) -> int:
        return self.population_size

    def _elite(self, size: int) -> int:
        return elite_rounded(self.best_share, size)

    def _after_failure(self, rng: Generator, means: RunningMeans) -> None:
        """What follows a generation without a success."""


@dataclass(frozen=True, kw_only=True)
class IeJADE(JADE):
    """Yi et al.'s improved epsilon JADE: sorted CR, and leaders ranked in the epsilon order.

    >>> as_in_the_pseudocode = opfcore.algorithms.IeJADE(crossover="exponential")
    """

    name: str = "ie-jade"
    constraints: ConstraintRule = field(default_factory=lambda: Epsilon(schedule="takahama"))
    archive_rate: float = 0.0
    sort_rates: bool = True


@dataclass(frozen=True, kw_only=True)
class EJADESP(JADE):
    """A reconstruction of EJADE-SP: JADE with sorted CR, a shrinking population and a penalty.

    >>> opfcore.algorithms.EJADESP().constraints
    SelfAdaptivePenalty(normalise=True)
    """

    name: str = "ejade-sp"
    constraints: ConstraintRule = field(default_factory=lambda: SelfAdaptivePenalty(normalise=True))
    sort_rates: bool = True
    repair: Repair = "redraw"
    #: The population's size at the end of the budget.
    final_size: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("final_size", self.final_size, 4)

    def _size(self, search: Search) -> int:
        return math.floor(shrunk_size(self.population_size, self.final_size, search.progress))

    def _elite(self, size: int) -> int:
        return elite_rounded_up(self.best_share, size)

    def _after_failure(self, rng: Generator, means: RunningMeans) -> None:
        means.move_towards(rng.random(), rng.random())
