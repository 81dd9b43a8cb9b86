"""Zhang and Sanderson's JADE, and two variants of it for optimal power flow."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from opfcore._core.variation import Archive, RunningMeans
from opfcore._support.checks import choice, finite_number, flag, whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import CROSSOVERS, REPAIRS, Crossover, Repair, breeder_for
from opfcore.algorithms._search import Search
from opfcore.algorithms._sizes import (
    check_archive_rate,
    elite_rounded,
    elite_rounded_up,
    shrunk_size,
)
from opfcore.constraints import ConstraintRule, Epsilon, Population, SelfAdaptivePenalty


@dataclass(frozen=True, kw_only=True)
class JADE(Algorithm):
    """Adaptive DE: current-to-pbest mutation with an archive, and F and CR that learn.

    >>> jade = opfcore.algorithms.JADE(constraints=opfcore.constraints.StochasticRanking())
    """

    _ties_win: ClassVar[bool] = False

    name: str = "jade"
    #: The number of members.
    population_size: int = 50
    #: p, the share of the population from which leaders are drawn.
    best_share: float = 0.05
    #: c, how fast the means of F and CR follow the successes.
    learning_rate: float = 0.1
    #: The archive's size as a multiple of the population's. 0 keeps none.
    archive_rate: float = 1.0
    #: Give the smallest CR to the best member, and so on.
    sort_rates: bool = False
    #: ``"binomial"`` or ``"exponential"``.
    crossover: Crossover = "binomial"
    #: How trials return to the box.
    repair: Repair = "midpoint"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 4)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("learning_rate", self.learning_rate, 0, 1)
        check_archive_rate(self.archive_rate)
        flag("sort_rates", self.sort_rates)
        choice("crossover", self.crossover, CROSSOVERS)
        choice("repair", self.repair, REPAIRS)

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        population = search.first_population(size)
        judge = self.constraints.start(search, population)
        select = judge.no_worse if self._ties_win else judge.better
        breeder = breeder_for(search, self.repair, self.crossover)
        means = RunningMeans(self.learning_rate)
        archive = Archive(self.archive_rate, size, len(search.lower))
        while search.next_generation():
            size = self._size(search)
            population = population[judge.order(population)[:size]]
            x = population.x
            scales, rates = means.sample(rng, size)
            if self.sort_rates:
                rates.sort()
            points = breeder.current_to_pbest(x, archive.rows, scales, rates, self._elite(size))
            trials = search.evaluate(points)
            wins = select(trials, population)
            archive.add(rng, x, wins)
            if not means.learn(wins):
                self._after_failure(search, means)
            population = population.replaced(wins, trials)
        return population

    def _size(self, search: Search) -> int:
        return self.population_size

    def _elite(self, size: int) -> int:
        return elite_rounded(self.best_share, size)

    def _after_failure(self, search: Search, means: RunningMeans) -> None:
        """What follows a generation without a success."""


@dataclass(frozen=True, kw_only=True)
class IeJADE(JADE):
    """Yi et al.'s improved epsilon JADE: sorted CR, and leaders ranked in the epsilon order.

    >>> as_in_the_pseudocode = opfcore.algorithms.IeJADE(crossover="exponential")
    """

    _ties_win: ClassVar[bool] = True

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

    def _after_failure(self, search: Search, means: RunningMeans) -> None:
        means.move_towards(search.rng.random(), search.rng.random())
