"""The teaching-learning-based optimisation of Rao, Savsani and Vakharia."""

from dataclasses import dataclass

from opfcore._core import swarms
from opfcore._support.checks import whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.algorithms._thesis import greedy_step
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class TLBO(Algorithm):
    """Each member learns from the best one, and then from a random other.

    >>> algorithm = opfcore.algorithms.TLBO(population_size=30)
    """

    #: The number of learners. A generation evaluates each of them twice.
    population_size: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 2)

    def run(self, search: Search) -> Population:
        learners = search.first_population(self.population_size)
        judge = self.constraints.start(search, learners)
        while search.next_generation():
            taught = swarms.teach(search.rng, learners.x, judge.best(learners))
            learners = greedy_step(search, judge, learners, taught)
            learned = swarms.learn(search.rng, learners.x, judge._ranks(learners))
            learners = greedy_step(search, judge, learners, learned)
        return learners
