"""MODE-OPF: Sallam et al.'s multi-operator differential evolution."""

import math
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Literal

import numpy as np
from numpy.random import Generator

from opfcore._checks import finite_number, whole_number
from opfcore._core import adaptation, ranking
from opfcore._errors import InputError
from opfcore._typing import Floats, Ints
from opfcore.algorithms._adaptation import Archive, SuccessHistory, rounded, shrunk_size
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._jade import LARGEST_ARCHIVE_RATE, elite_rounded
from opfcore.algorithms._options import REPAIRS, Repair, check_choice, repaired
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import binomial_crossover, mutate, pick_among, pick_others
from opfcore.constraints import ConstraintRule, Judge, Staged
from opfcore.constraints._population import Population

_RAND, _CURRENT, _WEIGHTED = "rand-to-best", "current-to-best", "weighted-rand-to-best"
_VARIANTS = {
    1: (_RAND,),
    2: (_CURRENT,),
    3: (_WEIGHTED,),
    4: (_RAND, _CURRENT),
    5: (_RAND, _WEIGHTED),
    6: (_CURRENT, _WEIGHTED),
    7: (_RAND, _CURRENT, _WEIGHTED),
}
_LEAST_SHARE, _MOST_SHARE = 0.1, 0.9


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
        whole_number("memory_size", self.memory_size, 1)
        finite_number("best_share", self.best_share, 0, 1)
        finite_number("weighted_best_share", self.weighted_best_share, 0, 1)
        finite_number("archive_rate", self.archive_rate, 0, LARGEST_ARCHIVE_RATE)
        check_choice("archive", self.archive, ("parents", "trials"))
        check_choice("repair", self.repair, REPAIRS)

    def run(self, search: Search) -> Population:
        rng = search.rng
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        memory = SuccessHistory(self.memory_size)
        archive = Archive(self.archive_rate, population.x)
        losers = population[:0]
        shares = _fractions([1.0] * len(_VARIANTS[self.variant]))
        while search.next_generation():
            size = rounded(shrunk_size(self.population_size, self.final_size, search.progress))
            # Shuffled, so that each operator's random members are one slice.
            places = rng.permutation(size)
            population = population[judge.order(population)[places]]
            x, groups = population.x, group_slices(shares, size)
            scales, rates = memory.sample(rng, size)
            pool = archive.after(x) if self.archive == "parents" else np.concatenate((x, losers.x))
            mutants = self._mutants(rng, pool, places.argsort(), groups, scales)
            crossed = binomial_crossover(rng, x, mutants, rates)
            trials = search.evaluate(repaired(self.repair, search, crossed, x))
            wins = judge.better(trials, population)
            if self.archive == "parents":
                archive.add(rng, x, wins)
            else:
                losers = losers.joined(trials[~wins])
                losers = losers[judge.order(losers)[: rounded(self.archive_rate * size)]]
            memory.learn(scales, rates, wins, adaptation.gains(population, trials, True))
            population = population.replaced(wins, trials)
            shares = operator_shares(*_achievements(population, judge, groups), search.progress)
        return population

    def _mutants(
        self, rng: Generator, pool: Floats, order: Ints, groups: list[slice], scales: Floats
    ) -> Floats:
        """``pool`` is the members, whose rows from best to worst are ``order``, then the archive."""
        size = len(order)
        partners = pick_others(rng, size, 3, archived=len(pool) - size)
        parts = []
        for operator, group in zip(_VARIANTS[self.variant], groups, strict=True):
            share = self.weighted_best_share if operator == _WEIGHTED else self.best_share
            scale = scales[group]
            leaders = pick_among(rng, order[: elite_rounded(share, size)], len(scale))
            a, b, c = partners[0][group], partners[1][group], partners[2][group]
            if operator == _RAND:
                parts.append(mutate(pool, a, (scale, leaders, a), (scale, b, c)))
            elif operator == _CURRENT:
                own = np.arange(group.start, group.stop)
                parts.append(mutate(pool, own, (scale, leaders, own), (scale, a, c)))
            else:
                # F times a member is F times its difference from a row of zeros.
                rows = np.concatenate((pool[:size], np.zeros((1, pool.shape[1]))))
                parts.append(mutate(rows, leaders, (scale, a, size), (1.0, size, b)))
        return np.concatenate(parts)


def group_slices(shares: list[float], size: int) -> list[slice]:
    """Slices that cover ``size`` rows in these proportions, none of them empty."""
    edges = [0]
    for left, reached in zip(range(len(shares) - 1, 0, -1), accumulate(shares), strict=False):
        edges.append(min(max(rounded(reached * size), edges[-1] + 1), size - left))
    return [slice(*ends) for ends in pairwise([*edges, size])]


def operator_shares(objectives: list[float], spreads: list[float], progress: float) -> list[float]:
    """Equations 31 to 36, from each operator's best objective and mean distance from its best."""
    if not 0 < min(objectives) <= sum(objectives) < math.inf:
        # The paper's ratio of objectives needs them positive and finite.
        objectives = [1.0 + sum(other < own for other in objectives) for own in objectives]
    indices = [
        progress * (1 - quality) + (1 - progress) * diversity
        for quality, diversity in zip(_fractions(objectives), _fractions(spreads), strict=True)
    ]
    return _fractions([min(max(share, _LEAST_SHARE), _MOST_SHARE) for share in _fractions(indices)])


def _achievements(
    population: Population, judge: Judge, groups: list[slice]
) -> tuple[list[float], list[float]]:
    first, second = judge.keys(population)[0]
    objectives, spreads = [], []
    for group in groups:
        best = ranking.least((first[group], second[group]))
        objectives.append(population.objective.item(group.start + best))
        spreads.append(adaptation.mean_distance(population.x[group], best))
    return objectives, spreads


def _fractions(values: list[float]) -> list[float]:
    total = sum(values)
    return [value / total if 0 < total < math.inf else 1 / len(values) for value in values]
