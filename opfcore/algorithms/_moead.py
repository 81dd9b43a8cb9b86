"""MOEA/D: Zhang and Li's multi-objective evolutionary algorithm based on decomposition."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from opfcore._core import selection
from opfcore._support.checks import choice, finite_number, whole_number
from opfcore._support.typing import Bools, Floats, Ints
from opfcore.algorithms._ga import GeneticMethod
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import binomial_crossover, even_weights, mutate
from opfcore.constraints import Population

# Stands for a weight of 0, so that no subproblem is blind to a term.
_LEAST_WEIGHT = 1e-4
# Where weights multiply, each term gets this share of the mean of all added to it. Otherwise a term
# with a small weight could be needlessly bad.
_AUGMENTATION = 0.03
# The share of the budget after which "auto" looks at the shape of the front.
_DECISION = 0.25


@dataclass(frozen=True, kw_only=True)
class MOEAD(GeneticMethod):
    """Each member minimises its own weighting of the terms, and mates with its neighbours.

    >>> algorithm = opfcore.algorithms.MOEAD(population_size=200, variation="de")
    """

    multi_objective = True

    crossover_rate: float = 1.0
    #: The size of a subproblem's neighbourhood, itself included.
    neighbours: int = 20
    #: The probability that a member mates and competes among its neighbours, not among all.
    neighbour_rate: float = 0.9
    #: The most members that one child may replace.
    replacements: int = 2
    #: ``"sbx"`` crosses two neighbours. ``"de"`` adds ``scale`` times their difference to the
    #: member, in each variable with probability ``crossover_rate``.
    variation: Literal["sbx", "de"] = "sbx"
    #: The factor F of ``"de"``.
    scale: float = 0.5
    #: A subproblem minimises the greatest of its scaled terms, each times its weight
    #: (``"multiply"``) or over it (``"divide"``). ``"auto"`` picks by the shape of the front.
    weighting: Literal["auto", "multiply", "divide"] = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("neighbours", self.neighbours, 2)
        finite_number("neighbour_rate", self.neighbour_rate, 0, 1)
        whole_number("replacements", self.replacements, 1)
        choice("variation", self.variation, ("sbx", "de"))
        finite_number("scale", self.scale, 0, 2)
        choice("weighting", self.weighting, ("auto", "multiply", "divide"))

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        population = search.first_population(size)
        judge = self.constraints.start(search, population)
        terms = population.objectives.shape[1]
        weights = np.maximum(even_weights(terms, size), _LEAST_WEIGHT)
        neighbours, most = (
            _nearest(weights, min(self.neighbours, size)),
            min(self.replacements, size),
        )
        multiply, undecided = self.weighting == "multiply", self.weighting == "auto" and terms > 2
        # The best point so far in each term. Together they give the ideal point.
        ends = population[:0]
        while search.next_generation():
            everywhere = rng.random(size) >= self.neighbour_rate
            children = self._offspring(
                search, population.x, *_mates(search, neighbours, everywhere)
            )
            pool = population.joined(search.evaluate(self._mutated(search, children)), ends)
            fitness = judge.fitness_by_term(pool)
            ends = pool[fitness.argmin(axis=0)]
            values = _from_ideal_to_nadir(fitness, size)[: 2 * size]
            if multiply:
                values += values @ np.full((terms, 1), _AUGMENTATION / terms)
            factors = weights if multiply else 1 / weights
            kept = selection.replace_neighbours(rng, values, factors, neighbours, everywhere, most)
            if undecided and search.progress >= _DECISION:
                multiply, undecided = _has_corners(values[kept], weights), False
                if multiply:
                    kept = np.array([(values * own).max(axis=1).argmin() for own in weights])
            population = pool[kept]
        return population

    def _offspring(self, search: Search, x: Floats, first: Ints, second: Ints) -> Floats:
        if self.variation == "sbx":
            return self._crossed(search, x[first], x[second])[: len(x)]
        mutants = mutate(x, np.arange(len(x)), (self.scale, first, second))
        return binomial_crossover(search.rng, x, mutants, self.crossover_rate)


def _nearest(weights: Floats, count: int) -> Ints:
    """For each weight vector, the rows of the nearest ``count``."""
    distances = (((weights - own) ** 2).sum(axis=1).round(12) for own in weights)
    return np.array([np.argsort(row, kind="stable")[:count] for row in distances])


def _mates(search: Search, neighbours: Ints, everywhere: Bools) -> tuple[Ints, Ints]:
    """Two different rows for each member: from its neighbours, or else from all."""
    size, reach = neighbours.shape
    choices: Ints = reach + (size - reach) * everywhere
    draws = search.rng.random((2, size))
    places = (draws * np.stack([choices, choices - 1])).astype(np.int64)
    places[1] += places[1] >= places[0]
    first, second = np.where(everywhere, places, neighbours[np.arange(size), places % reach])
    return first, second


def _from_ideal_to_nadir(values: Floats, members: int) -> Floats:
    """Each term from 0 at its least to 1 at its greatest among the first ``members`` rows."""
    by_term = np.ascontiguousarray(values.T)
    known = np.isfinite(by_term)
    ideal = by_term.min(axis=1, where=known, initial=1e300)
    nadir = by_term[:, :members].max(axis=1, where=known[:, :members], initial=-1e300)
    with np.errstate(over="ignore"):
        scaled: Floats = (values - ideal) / np.where(nadir > ideal, nadir - ideal, 1)
    np.minimum(scaled, 1e300, out=scaled)
    return scaled


def _has_corners(values: Floats, weights: Floats) -> bool:
    """Whether the least of some term is a corner of the front, and not a whole side of it.

    Dividing sends every subproblem that has a weight of 0 for a term to that term's least. Along a
    side, they spread over all the other terms. At a corner they are wasted.
    """
    widths = []
    for term, column in enumerate(weights.T):
        others = np.delete(values[column == column.min()], term, axis=1)
        widths.append(np.ptp(np.percentile(others, [10, 90], axis=0), axis=0).min())
    return bool(min(widths) < 0.5)
