"""A real-coded genetic algorithm with the operators of Deb and his colleagues."""

from dataclasses import dataclass

from opfcore._support.checks import finite_number, whole_number
from opfcore._support.typing import Floats, Ints
from opfcore.algorithms._algorithm import Algorithm
from opfcore.algorithms._search import Search
from opfcore.algorithms.operators import polynomial_mutation, simulated_binary_crossover, tournament
from opfcore.constraints import Population


@dataclass(frozen=True, kw_only=True)
class GeneticMethod(Algorithm):
    """A method that makes children by simulated binary crossover and polynomial mutation."""

    #: The number of members.
    population_size: int = 100
    #: The probability that two parents are crossed.
    crossover_rate: float = 0.9
    #: The distribution index of the crossover. A larger one keeps children nearer their parents.
    crossover_index: float = 20.0
    #: The probability that a variable mutates. By default it is one over the number of variables.
    mutation_rate: float | None = None
    #: The distribution index of the mutation. A larger one makes smaller steps.
    mutation_index: float = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population_size", self.population_size, 2)
        finite_number("crossover_rate", self.crossover_rate, 0, 1)
        finite_number("crossover_index", self.crossover_index, 0)
        if self.mutation_rate is not None:
            finite_number("mutation_rate", self.mutation_rate, 0, 1)
        finite_number("mutation_index", self.mutation_index, 0)

    def _crossed(self, search: Search, first: Floats, second: Floats) -> Floats:
        rate, index = self.crossover_rate, self.crossover_index
        return simulated_binary_crossover(search.rng, first, second, rate=rate, index=index)

    def _mutated(self, search: Search, x: Floats) -> Floats:
        rate, index = self.mutation_rate, self.mutation_index
        return polynomial_mutation(
            search.rng, x, search.lower, search.upper, rate=rate, index=index
        )

    def _children(self, search: Search, x: Floats, order: Ints) -> Floats:
        """As many children as there are rows, from parents that won a tournament each."""
        pairs = (len(x) + 1) // 2
        parents = x.take(tournament(search.rng, order, 2 * pairs), axis=0)
        children = self._crossed(search, parents[:pairs], parents[pairs:])
        return self._mutated(search, children[: len(x)])


@dataclass(frozen=True, kw_only=True)
class GA(GeneticMethod):
    """A real-coded genetic algorithm, in which the best of the parents and children survive.

    >>> algorithm = opfcore.algorithms.GA(population_size=80, crossover_index=2)
    """

    population_size: int = 50

    def run(self, search: Search) -> Population:
        population = search.first_population(self.population_size)
        judge = self.constraints.start(search, population)
        while search.next_generation():
            children = self._children(search, population.x, judge.order(population))
            pool = population.joined(search.evaluate(children))
            population = pool[judge.order(pool)[: len(population)]]
        return population
