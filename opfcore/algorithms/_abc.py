"""The artificial bee colony of Karaboga and Basturk."""

from dataclasses import dataclass

import numpy as np

from opfcore._core import swarms, variation
from opfcore._support.checks import whole_number
from opfcore._support.typing import Ints
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.constraints import Judge, Population


@dataclass(frozen=True, kw_only=True)
class ABC(Algorithm):
    """Bees change one variable of a food source at a time, and leave a source that is exhausted.

    >>> algorithm = opfcore.algorithms.ABC(population_size=20, limit=100)
    """

    #: The number of food sources. The colony has one employed bee and one onlooker for each.
    population_size: int = 50
    #: The visits without gain after which a source is left. By default it is the number of sources
    #: times the number of variables.
    limit: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 2)
        if self.limit is not None:
            whole_number("limit", self.limit, 1)

    def run(self, search: Search) -> Population:
        size = self.population_size
        sources = search.first_population(size)
        judge = self.constraints.start(search, sources)
        limit = self.limit or size * len(search.lower)
        rows, failures = np.arange(size), np.zeros(size, dtype=np.int64)
        while search.next_generation():
            sources = _visited(search, judge, sources, rows, failures)
            chosen = variation.roulette(search.rng, swarms.nectar(judge.fitness(sources)), size)
            sources = _visited(search, judge, sources, chosen, failures)
            exhausted = failures.argmax()
            if failures[exhausted] > limit:
                scout = search.evaluate(search.uniform(1))
                sources = sources.joined(scout)[np.where(rows == exhausted, size, rows)]
                failures[exhausted] = 0
        return sources


def _visited(
    search: Search, judge: Judge, sources: Population, chosen: Ints, failures: Ints
) -> Population:
    """Send a bee to each of the rows ``chosen``, and count its ``failures`` in place."""
    size = len(sources)
    pool = sources.joined(search.evaluate(swarms.visit_sources(search.rng, sources.x, chosen)))
    rows = np.arange(2 * size)
    kept = judge._contest(judge.keys(pool)[0], rows[:size], rows[size:], chosen, ties=False)
    failures += np.bincount(chosen, minlength=size)
    failures[kept >= size] = 0
    return pool[kept]
