"""Tanabe and Fukunaga's L-SHADE, and Polakova's LSHADE44."""

from dataclasses import dataclass

import numpy as np

from opfcore._core import variation
from opfcore._core.variation import Archive, SuccessHistory
from opfcore._support.checks import choice, finite_number, whole_number
from opfcore._support.typing import Ints
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import REPAIRS, Repair, breeder_for
from opfcore.algorithms._search import Search
from opfcore.algorithms._sizes import (
    check_archive_rate,
    check_memory_size,
    elite_rounded,
    rounded,
    shrunk_size,
)
from opfcore.constraints import Population

_MEMBERS_PER_VARIABLE = 18
_STRATEGIES = 4
_PRIOR_WINS = 2
_LEAST_CHANCE = 1 / 20


@dataclass(frozen=True, kw_only=True)
class LSHADE(Algorithm):
    """JADE with a memory of successful F and CR, and a population that shrinks linearly.

    >>> small = opfcore.algorithms.LSHADE(population_size=50)
    """

    name: str = "lshade"
    #: The first size; by default 18 per variable.
    population_size: int | None = None
    #: The size at the end of the budget.
    final_size: int = 4
    #: p, the share of the population from which leaders are drawn.
    best_share: float = 0.11
    #: The number of cells in the memory.
    memory_size: int = 5
    #: The archive's size as a multiple of the population's. 0 keeps none.
    archive_rate: float = 1.4
    #: How trials return to the box.
    repair: Repair = "midpoint"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population_size is not None:
            whole_number("population_size", self.population_size, 4)
        whole_number("final_size", self.final_size, 4)
        check_memory_size(self.memory_size)
        finite_number("best_share", self.best_share, 0, 1)
        check_archive_rate(self.archive_rate)
        choice("repair", self.repair, REPAIRS)

    def run(self, search: Search) -> Population:
        rng, first = search.rng, self._first_size(search)
        population = search.first_population(first)
        judge = self.constraints.start(search, population)
        memory = SuccessHistory(self.memory_size, lehmer_rates=True)
        archive = Archive(self.archive_rate, first, len(search.lower))
        breeder = breeder_for(search, self.repair)
        while search.next_generation():
            size = rounded(shrunk_size(first, self.final_size, search.progress))
            population = population[judge.order(population)[:size]]
            x, elite = population.x, elite_rounded(self.best_share, size)
            scales, rates = memory.sample(rng, size)
            points = breeder.current_to_pbest(x, archive.rows, scales, rates, elite)
            trials = search.evaluate(points)
            wins = judge.better(trials, population)
            archive.add(rng, x, wins)
            memory.learn(wins, population, trials)
            population = population.replaced(wins, trials)
        return population

    def _first_size(self, search: Search) -> int:
        return self.population_size or _MEMBERS_PER_VARIABLE * max(1, len(search.lower))


@dataclass(frozen=True, kw_only=True)
class LSHADE44(LSHADE):
    """L-SHADE with four competing strategies: two mutations, each with two crossovers.

    >>> as_sallam_ran_it = opfcore.algorithms.LSHADE44(population_size=50)
    """

    name: str = "lshade44"
    best_share: float = 0.2
    memory_size: int = 10
    archive_rate: float = 2.1
    repair: Repair = "clip"

    def run(self, search: Search) -> Population:
        rng, first = search.rng, self._first_size(search)
        population = search.first_population(first)
        judge = self.constraints.start(search, population)
        memory = SuccessHistory(self.memory_size, strategies=_STRATEGIES)
        archive = Archive(self.archive_rate, first, len(search.lower))
        breeder = breeder_for(search, self.repair)
        odds = [_PRIOR_WINS] * _STRATEGIES
        while search.next_generation():
            size = rounded(shrunk_size(first, self.final_size, search.progress))
            population = population[judge.order(population)[:size]]
            x, elite = population.x, elite_rounded(self.best_share, size)
            strategy = variation.roulette(rng, odds, size)
            scales, rates = memory.sample(rng, size, strategy)
            points = breeder.competing(x, archive.rows, strategy, scales, rates, elite)
            trials = search.evaluate(points)
            wins = judge.better(trials, population)
            archive.add(rng, x, wins)
            memory.learn(wins, population, trials)
            odds = _updated_odds(odds, strategy[wins])
            population = population.replaced(wins, trials)
        return population


def _updated_odds(odds: list[int], winners: Ints) -> list[int]:
    """Add each strategy's wins, and start again once one of them is nearly shut out."""
    wins = np.bincount(winners, minlength=_STRATEGIES).tolist()
    odds = [old + new for old, new in zip(odds, wins, strict=True)]
    return [_PRIOR_WINS] * _STRATEGIES if min(odds) < _LEAST_CHANCE * sum(odds) else odds
