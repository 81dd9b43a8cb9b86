"""Tanabe and Fukunaga's L-SHADE, and Polakova's LSHADE44."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from opfcore._checks import finite_number, whole_number
from opfcore._core import adaptation, pairing
from opfcore._typing import Floats, Ints
from opfcore.algorithms._adaptation import Archive, SuccessHistory, rounded, shrunk_size
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._jade import LARGEST_ARCHIVE_RATE, current_to_pbest, elite_rounded
from opfcore.algorithms._options import REPAIRS, Repair, check_choice, repaired
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import (
    binomial_crossover,
    exponential_crossover,
    mutate,
    pick_others,
)
from opfcore.constraints._population import Population

_MEMBERS_PER_VARIABLE = 18
# LSHADE44's strategies: 0 and 1 mutate towards a leader, 2 and 3 by randrl; odd ones cross
# exponentially.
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
        whole_number("memory_size", self.memory_size, 1)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("archive_rate", self.archive_rate, 0, LARGEST_ARCHIVE_RATE)
        check_choice("repair", self.repair, REPAIRS)

    def run(self, search: Search) -> Population:
        rng, first = search.rng, self._first_size(search)
        population = search.first_population(first)
        judge = self.constraints.start(search, population)
        memory = SuccessHistory(self.memory_size, lehmer_rates=True)
        archive = Archive(self.archive_rate, population.x)
        while search.next_generation():
            size = rounded(shrunk_size(first, self.final_size, search.progress))
            population = population[judge.order(population)[:size]]
            x = population.x
            scales, rates = memory.sample(rng, size)
            mutants = current_to_pbest(
                rng, x, archive, scales, elite_rounded(self.best_share, size)
            )
            crossed = binomial_crossover(rng, x, mutants, rates)
            trials = search.evaluate(repaired(self.repair, search, crossed, x))
            wins = judge.better(trials, population)
            archive.add(rng, x, wins)
            memory.learn(scales, rates, wins, adaptation.gains(population, trials, False))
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
        archive = Archive(self.archive_rate, population.x)
        odds = [_PRIOR_WINS] * _STRATEGIES
        while search.next_generation():
            size = rounded(shrunk_size(first, self.final_size, search.progress))
            population = population[judge.order(population)[:size]]
            x = population.x
            strategy = pairing.roulette(rng, odds, size)
            scales, rates = memory.sample(rng, size, strategy)
            crossed = self._trials(rng, x, archive, strategy, scales, rates)
            trials = search.evaluate(repaired(self.repair, search, crossed, x))
            wins = judge.better(trials, population)
            archive.add(rng, x, wins)
            gains = adaptation.gains(population, trials, False)
            for used in range(_STRATEGIES):
                memory.learn(scales, rates, wins & (strategy == used), gains, used)
            odds = updated_odds(odds, strategy[wins])
            population = population.replaced(wins, trials)
        return population

    def _trials(
        self,
        rng: Generator,
        x: Floats,
        archive: Archive,
        strategy: Ints,
        scales: Floats,
        rates: Floats,
    ) -> Floats:
        mutants = current_to_pbest(rng, x, archive, scales, elite_rounded(self.best_share, len(x)))
        rows = (strategy >= 2).nonzero()[0]
        mutants[rows] = randrl(rng, x, scales, rows)
        trials = binomial_crossover(rng, x, mutants, rates)
        rows = (strategy & 1).nonzero()[0]
        trials[rows] = exponential_crossover(rng, x[rows], mutants[rows], rates[rows])
        return trials


def randrl(rng: Generator, x: Floats, scales: Floats, rows: Ints) -> Floats:
    """The best of three others, plus the other two's difference. ``x`` is sorted best first."""
    a, b, c = (picks[rows] for picks in pick_others(rng, len(x), 3))
    base = np.minimum(np.minimum(a, b), c)
    plus, minus = np.where(b == base, a, b), np.where(c == base, a, c)
    return mutate(x, base, (scales[rows], plus, minus))


def updated_odds(odds: list[int], winners: Ints) -> list[int]:
    """Add each strategy's wins, and start again once one of them is nearly shut out."""
    wins = np.bincount(winners, minlength=_STRATEGIES).tolist()
    odds = [old + new for old, new in zip(odds, wins, strict=True)]
    return [_PRIOR_WINS] * _STRATEGIES if min(odds) < _LEAST_CHANCE * sum(odds) else odds
