"""Storn and Price's differential evolution, and its ensemble of constraint techniques."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from opfcore._core import variation
from opfcore._core.variation import Breeder, Classic
from opfcore._support.checks import choice, finite_number, positive_number, whole_number
from opfcore._support.typing import Floats, Ints
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._options import CROSSOVERS, REPAIRS, Crossover, Repair, breeder_for
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import pick_among
from opfcore.constraints import ConstraintRule, Ensemble, Judge, Population

Mutation: TypeAlias = Literal["rand/1", "rand/2", "best/1", "best/2", "current-to-best/1"]
# Each mutation's kernel, and how many other members it draws.
_MUTATIONS = {
    "rand/1": (Classic.RAND_1, 3),
    "rand/2": (Classic.RAND_2, 5),
    "best/1": (Classic.BEST_1, 2),
    "best/2": (Classic.BEST_2, 4),
    "current-to-best/1": (Classic.CURRENT_TO_BEST_1, 2),
}


@dataclass(frozen=True, kw_only=True)
class DE(Algorithm):
    """Classic differential evolution, by default DE/rand/1/bin.

    >>> rule = opfcore.constraints.Epsilon(schedule="takahama")
    >>> epsilon_de = opfcore.algorithms.DE(crossover="exponential", scale=0.7, constraints=rule)
    """

    name: str = "de"
    #: The number of members.
    population_size: int = 50
    #: F, the factor on each difference.
    scale: float = 0.5
    #: CR, the probability that a trial takes a coordinate from its mutant.
    crossover_rate: float = 0.9
    #: The base of each mutant, and its number of differences.
    mutation: Mutation = "rand/1"
    #: ``"binomial"`` or ``"exponential"``.
    crossover: Crossover = "binomial"
    #: How trials return to the box.
    repair: Repair = "midpoint"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("mutation", self.mutation, _MUTATIONS)
        choice("crossover", self.crossover, CROSSOVERS)
        choice("repair", self.repair, REPAIRS)
        whole_number("population_size", self.population_size, _MUTATIONS[self.mutation][1] + 1)
        positive_number("scale", self.scale)
        finite_number("crossover_rate", self.crossover_rate, 0, 1)

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        breeder = breeder_for(search, self.repair, self.crossover)
        while search.next_generation():
            trials = search.evaluate(self._trials(breeder, population, judge))
            population = population.replaced(judge.no_worse(trials, population), trials)
        return population

    def _trials(self, breeder: Breeder, population: Population, judge: Judge) -> Floats:
        best = judge.best(population) if "best" in self.mutation else 0
        mutation = _MUTATIONS[self.mutation][0]
        return breeder.classic(population.x, mutation, best, self.scale, self.crossover_rate)


@dataclass(frozen=True, kw_only=True)
class ECHTDE(DE):
    """DE with one population per rule of an ensemble, each of which sees every trial.

    The defaults are those of Biswas et al.: two populations of 30, under the feasibility rule and
    the self-adaptive penalty.

    >>> from opfcore.constraints import Ensemble, Epsilon, StochasticRanking
    >>> rules = Ensemble(rules=(Epsilon(), StochasticRanking()))
    >>> echt = opfcore.algorithms.ECHTDE(constraints=rules)
    """

    name: str = "echt-de"
    constraints: ConstraintRule = field(default_factory=lambda: Ensemble(normalise=True))
    #: The size of each population.
    population_size: int = 30
    scale: float = 0.7
    #: Which of a population's own trials a foreign trial challenges.
    pairing: Literal["random", "nearest"] = "random"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("pairing", self.pairing, ("random", "nearest"))

    def run(self, search: Search) -> Population:
        rule, size = self.constraints, self.population_size
        rules = rule.rules if isinstance(rule, Ensemble) else (rule,)
        everyone = search.first_population(size * len(rules))
        judges = [rule.start(search, everyone) for rule in rules]
        # Dealt out in turn, so that each population gets some of the starting points.
        populations = [everyone[np.arange(k, len(everyone), len(rules))] for k in range(len(rules))]
        # A pool is a population, followed by the trials of every population.
        members, *blocks = np.arange(size + len(everyone)).reshape(-1, size)
        foreigners = [np.setdiff1d(blocks, block) for block in blocks]
        breeder = breeder_for(search, self.repair, self.crossover)
        while search.next_generation():
            pairs = zip(populations, judges, strict=True)
            broods = [self._trials(breeder, population, judge) for population, judge in pairs]
            trials = search.evaluate(np.concatenate(broods))
            populations = [
                self._survivors(judge, population.joined(trials), members, own, foreign)
                for population, judge, own, foreign in zip(
                    populations, judges, blocks, foreigners, strict=True
                )
            ]
        return populations[0].joined(*populations[1:])

    def _survivors(
        self, judge: Judge, pool: Population, members: Ints, own: Ints, foreign: Ints
    ) -> Population:
        if self.pairing == "nearest":
            slots = variation.nearest(pool.x[foreign], pool.x[own])
        else:
            slots = pick_among(judge.search.rng, members, len(foreign))
        (keys,) = judge.keys(pool)
        challengers = judge._contest(keys, own, foreign, slots, ties=True)
        return pool[judge._contest(keys, members, challengers, members, ties=True)]
