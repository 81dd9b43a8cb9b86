"""MOPSO: the multi-objective particle swarm of Coello, Pulido and Lechuga."""

from dataclasses import dataclass

import numpy as np

from opfcore._core import swarms, variation
from opfcore._support.checks import finite_number, positive_number, whole_number
from opfcore._support.typing import Floats, Ints
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import dominates, pareto_ranks
from opfcore.constraints import Judge, Population

# A particle may cross the whole box in one step, and it turns round at a bound.
_TOP_SPEED, _REBOUND = 1.0, 1.0


@dataclass(frozen=True, kw_only=True)
class MOPSO(Algorithm):
    """Particles follow leaders from the sparse parts of a repository of undominated points.

    >>> algorithm = opfcore.algorithms.MOPSO(population_size=200, divisions=20)
    """

    multi_objective = True

    #: The number of particles, and the most points in the repository.
    population_size: int = 100
    #: The share of its velocity that a particle keeps.
    inertia: float = 0.4
    #: The pull towards the particle's own best point.
    cognitive: float = 1.0
    #: The pull towards its leader.
    social: float = 1.0
    #: The cells along each term of the grid that measures crowding.
    divisions: int = 30
    #: With *t* the share of the budget used, a particle mutates with probability
    #: ``(1 - t) ** (5 / mutation_rate)``.
    mutation_rate: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 2)
        for name in ("inertia", "cognitive", "social"):
            finite_number(name, getattr(self, name), 0, 100)
        finite_number("divisions", whole_number("divisions", self.divisions), 1, 1000)
        positive_number("mutation_rate", self.mutation_rate)

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        bests = search.first_population(size)
        judge = self.constraints.start(search, bests)
        repository, crowds = self._repository(judge, bests)
        x, velocities = bests.x, np.zeros_like(bests.x)
        flight = (self.inertia, self.cognitive, self.social, _TOP_SPEED, _REBOUND)
        while search.next_generation():
            # A cell is drawn in proportion to 1 / crowd, and then one of its points.
            leaders = repository.x[variation.roulette(rng, 1.0 / crowds**2, size)]
            x, velocities = swarms.fly_particles(
                rng, x, velocities, bests.x, leaders, search.lower, search.upper, *flight
            )
            swarm = search.evaluate(self._mutated(search, x))
            x = swarm.x
            repository, crowds = self._repository(judge, repository.joined(swarm))
            old, new = np.split(judge.fitness_by_term(bests.joined(swarm)), 2)
            by_chance = (rng.random(size) < 0.5) & ~dominates(old, new)
            bests = bests.replaced(dominates(new, old) | by_chance, swarm)
        return repository

    def _mutated(self, search: Search, x: Floats) -> Floats:
        """Redraw one variable of some particles, within a window that shrinks like their share."""
        share = (1 - search.progress) ** (5 / self.mutation_rate)
        rows = np.flatnonzero(search.rng.random(len(x)) < share)
        if len(rows) and x.shape[1]:
            columns = search.rng.integers(x.shape[1], size=len(rows))
            lower, upper, old = search.lower[columns], search.upper[columns], x[rows, columns]
            reach = share * (upper - lower)
            low, high = np.maximum(old - reach, lower), np.minimum(old + reach, upper)
            x[rows, columns] = low + search.rng.random(len(rows)) * (high - low)
        return x

    def _repository(self, judge: Judge, pool: Population) -> tuple[Population, Ints]:
        """The undominated members that fit, and how many of them share the cell of each."""
        values = judge.fitness_by_term(pool)
        rows = np.flatnonzero(pareto_ranks(values) == 0)
        # Where crowding does not decide, the least of each term stays, and then the older point.
        is_end = np.zeros(len(rows), dtype=bool)
        is_end[values[rows].argmin(axis=0)] = True
        rows = np.concatenate([rows[is_end], rows[~is_end]])
        cells = _cells(values[rows], self.divisions)
        if len(rows) > self.population_size:
            # Each cell keeps its first point before any keeps a second, so the fullest lose most.
            order = np.argsort(cells, kind="stable")
            place_in_cell = np.arange(len(rows)) - np.searchsorted(cells[order], cells[order])
            kept = np.lexsort((order, place_in_cell))[: self.population_size]
            rows, cells = rows[order[kept]], cells[order[kept]]
        return pool[rows], np.bincount(cells)[cells]


def _cells(values: Floats, divisions: int) -> Ints:
    """A small number for the cell of each row, on a grid that just spans the rows."""
    values = np.clip(values, -1e300, 1e300)
    low, span = values.min(axis=0), np.ptp(values, axis=0)
    places = np.minimum((values - low) / np.where(span > 0, span, 1) * divisions, divisions - 1)
    codes = np.floor(places) @ float(divisions) ** np.arange(values.shape[1])
    return np.unique(codes, return_inverse=True)[1]
