"""GA-MPC: Elsayed, Sarker and Essam's genetic algorithm with multi-parent crossover."""

from dataclasses import dataclass

from opfcore._core import variation
from opfcore._support.checks import finite_number, whole_number
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import redraw
from opfcore.constraints import Judge, Population


@dataclass(frozen=True, kw_only=True)
class GAMPC(Algorithm):
    """A genetic algorithm in which three parents have three children, and the better half lives on.

    >>> algorithm = opfcore.algorithms.GAMPC(population_size=50)
    """

    name: str = "ga-mpc"
    #: The number of members.
    population_size: int = 90
    #: The mean of the normal factor on the difference of two parents.
    beta_mean: float = 0.7
    #: Its standard deviation.
    beta_deviation: float = 0.1
    #: The probability that a child takes a coordinate from a member of the better half.
    archive_rate: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 3)
        finite_number("beta_mean", self.beta_mean)
        finite_number("beta_deviation", self.beta_deviation, 0)
        finite_number("archive_rate", self.archive_rate, 0, 1)

    def run(self, search: Search) -> Population:
        rng, size = search.rng, self.population_size
        population = search.first_population(size)
        judge = self.constraints.start(search, population)
        population = population[judge.order(population)]
        while search.next_generation():
            archive = population[: size // 2]
            children = variation.multi_parent_crossover(
                rng, population.x, self.beta_mean, self.beta_deviation
            )
            children = redraw(rng, children, search.lower, search.upper)
            children = variation.borrow(rng, children, archive.x, self.archive_rate)
            pool = archive.joined(search.evaluate(children))
            population = _without_repeats(search, judge, pool[judge.order(pool)[:size]])
        return population


def _without_repeats(search: Search, judge: Judge, population: Population) -> Population:
    """The sorted population, with each copy of an earlier member moved and evaluated again."""
    repeated = variation.repeats(population.x, population.objective)
    if not repeated.any():
        return population
    moved = variation.scatter(search.rng, population.x[repeated], search.upper - search.lower)
    population = population[~repeated].joined(search.evaluate(moved))
    return population[judge.order(population)]
