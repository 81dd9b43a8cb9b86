"""MODE-OPF: Sallam et al.'s multi-operator differential evolution."""

from dataclasses import dataclass, field
from typing import Literal

from opfcore._core.variation import Archive, Operator, Shares, SuccessHistory
from opfcore._support.checks import choice, finite_number, whole_number
from opfcore._support.errors import InputError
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
from opfcore.constraints import ConstraintRule, Population, Staged

_RAND, _CURRENT, _WEIGHTED = Operator
_VARIANTS = {
    1: (_RAND,),
    2: (_CURRENT,),
    3: (_WEIGHTED,),
    4: (_RAND, _CURRENT),
    5: (_RAND, _WEIGHTED),
    6: (_CURRENT, _WEIGHTED),
    7: (_RAND, _CURRENT, _WEIGHTED),
}


@dataclass(frozen=True, kw_only=True)
class MODE(Algorithm):
    """Up to three mutations share the population, by the quality and diversity that each yields.

    >>> all_three_operators = opfcore.algorithms.MODE(variant=7)
    """

    name: str = "mode"
    constraints: ConstraintRule = field(default_factory=Staged)
    #: The paper's Var1 to Var7. 1 is rand-to-best, 2 current-to-best and 3 weighted rand-to-best;
    #: 4 joins 1 and 2, 5 joins 1 and 3, 6 joins 2 and 3, and 7 has all three.
    variant: int = 4
    #: The first size. The paper takes 75 on 118 buses.
    population_size: int = 50
    #: The size at the end of the budget.
    final_size: int = 30
    #: The share of the population from which the first two operators draw leaders.
    best_share: float = 0.11
    #: The same for the weighted operator.
    weighted_best_share: float = 0.5
    #: The number of cells in the memory of F and CR.
    memory_size: int = 5
    #: The mean of CR with which every cell starts.
    first_rate: float = 0.5
    #: The archive's size as a multiple of the population's. 0 keeps none.
    archive_rate: float = 1.4
    #: ``"parents"`` archives displaced parents and drops random ones, as JADE does. ``"trials"``
    #: archives losing trials and drops the worst.
    archive: Literal["parents", "trials"] = "parents"
    #: How trials return to the box.
    repair: Repair = "midpoint"

    def __post_init__(self) -> None:
        super().__post_init__()
        if whole_number("variant", self.variant) not in _VARIANTS:
            raise InputError(f"variant must be from 1 to 7, not {self.variant}.")
        whole_number("population_size", self.population_size, 4)
        whole_number("final_size", self.final_size, 4)
        check_memory_size(self.memory_size)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("weighted_best_share", self.weighted_best_share, 0, 1)
        finite_number("first_rate", self.first_rate, 0, 1)
        check_archive_rate(self.archive_rate)
        choice("archive", self.archive, ("parents", "trials"))
        choice("repair", self.repair, REPAIRS)

    def run(self, search: Search) -> Population:
        rng, first = search.rng, self.population_size
        population = search.first_population(first)
        judge = self.constraints.start(search, population)
        breeder, shares = breeder_for(search, self.repair), Shares(_VARIANTS[self.variant])
        memory = SuccessHistory(self.memory_size, relative_gains=True)
        memory.rate.fill(self.first_rate)
        parents, losers = Archive(self.archive_rate, first, len(search.lower)), population[:0]
        order = judge.order(population)
        while search.next_generation():
            size = rounded(shrunk_size(first, self.final_size, search.progress))
            population = population[order[:size]]
            operators = shares.deal(rng, size)
            scales, rates = memory.sample(rng, size)
            points = breeder.multi_operator(
                population.x,
                parents.rows if self.archive == "parents" else losers.x,
                operators,
                scales,
                rates,
                elite_rounded(self.best_share, size),
                elite_rounded(self.weighted_best_share, size),
            )
            trials = search.evaluate(points)
            wins = judge.better(trials, population)
            if self.archive == "parents":
                parents.add(rng, population.x, wins)
            else:
                losers = losers.joined(trials[~wins])
                losers = losers[judge.order(losers)[: rounded(self.archive_rate * size)]]
            memory.learn(wins, population, trials)
            population = population.replaced(wins, trials)
            order = judge.order(population)
            shares.learn(population, order, search.progress)
        return population
